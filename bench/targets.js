// The project's numeric goals, and how a run measures up to them.

import { DEFAULT_SCHEME } from "../dist/transforms/schemes.js";
import { entryOf, ratio, summarise } from "./statistics.js";
import { WORKLOADS } from "./workloads.js";

const MIB = 2 ** 20;
const COUNTED_LOCALS = ["lfrc", "slfrc", "split"];
export const LIVE_SIZES = [100_000, 1_000_000];
export const QUEUE_SECONDS = 30;
/** V8 passes small integers unboxed, but may box other numbers. */
export const NUMBERS = ["integers", "fractions"];
/** Steady growth would give 3. */
const FLAT = 1.25;
/** Reading the heap's statistics allocates a little itself. The smallest object has 12 bytes. */
const NEXT_TO_NOTHING = 0.1;

const ofKinds = (...kinds) => WORKLOADS.filter((w) => kinds.includes(w.structure.kind)).map(({ name }) => name);
const IN_JDK = ofKinds("list", "hash", "skip-list", "queue");
const IN_XENIUM = ofKinds("list", "hash", "queue");

/** The best of `ours` on `threads` threads must reach `least` of `rival` on two. */
const race = (part, ours, rival, least, workloads, threads = 2) =>
  workloads.map((workload) => ({ part, ours: [ours].flat(), rival, least, workload, threads }));

const RACES = [
  ...race("schemes", "hazard", "hazard (ts)", 5, ["list-5000/50"]),
  ...race("schemes", "free-access", "leak", 0.95, ["list-5000/50"]),
  ...race("schemes", "free-access", "leak", 0.85, ["list-128/50"]),
  ...race("schemes", "free-access", "leak", 0.84, ofKinds("hash")),
  ...race("schemes", "circ", "leak", 0.8, ["list-5000/50"]),
  ...race("schemes", "circ", "leak", 0.65, ["hash/50", "tree/50"]),
  ...race("peers", DEFAULT_SCHEME, "jdk", 1, IN_JDK),
  ...race("peers", DEFAULT_SCHEME, "xenium-epochs", 0.8, IN_XENIUM),
  ...race("peers", "hazard", "xenium-hazard", 0.8, IN_XENIUM),
  ...race("peers", COUNTED_LOCALS, "xenium-counts", 0.8, IN_XENIUM),
  ...race("peers", DEFAULT_SCHEME, DEFAULT_SCHEME, 0.8, IN_JDK, 8),
];

/** Whether some target, of one part or of any, needs this entry. */
export const decidesATarget = (workload, contestant, threads, part) =>
  RACES.some(
    (race) =>
      race.workload === workload &&
      (part === undefined || race.part === part) &&
      ((race.ours.includes(contestant) && threads === race.threads) || (race.rival === contestant && threads === 2)),
  );

function judgeRace({ ours, rival, least, workload, threads }, results) {
  const theirs = entryOf(results, workload, rival, 2)?.rates;
  const [best] = ours
    .map((name) => ({ name, measured: ratio(entryOf(results, workload, name, threads)?.rates, theirs) }))
    .filter(({ measured }) => measured !== undefined)
    .sort((a, b) => b.measured.median - a.measured.median);
  const who = ours.length === 1 ? ours[0] : `best counted locals${best ? ` (${best.name})` : ""}`;
  const name = threads === 2 ? `${who} ÷ ${rival}` : `${who}, ${threads} threads ÷ 2 threads`;
  return { name, workload, least, measured: best?.measured };
}

const single = (value) => (value === undefined ? undefined : summarise([value]));

/** The memory touched by the end, over that touched in the first third. */
const growthOf = (samples) => samples.at(-1).footprint / samples[Math.floor(samples.length / 3)].footprint;

export const allowanceFor = (liveBytes) => 3 * liveBytes + 4 * MIB;

function memoryTargets({ memory }) {
  const touched = LIVE_SIZES.map((live) => {
    const found = memory.large?.find((entry) => entry.live === live);
    return {
      name: "free-access, memory touched ÷ (3 × live + 4 MiB)",
      workload: `${live.toLocaleString("en")} objects`,
      most: 1,
      measured: single(found && found.footprint / allowanceFor(found.liveBytes)),
    };
  });
  const flat = {
    name: "circ, memory touched at the end ÷ after a third",
    workload: `queue for ${memory.queue?.seconds ?? QUEUE_SECONDS} s`,
    most: FLAT,
    measured: single(memory.queue && growthOf(memory.queue.samples)),
  };
  return [...touched, flat];
}

function allocationTargets({ allocation }) {
  return NUMBERS.map((numbers) => {
    const bytes = allocation.filter((entry) => entry.numbers === numbers).map((entry) => entry.bytes);
    return {
      name: "bytes on the JavaScript heap, worst operation",
      workload: numbers,
      most: NEXT_TO_NOTHING,
      measured: single(summarise(bytes)?.high),
    };
  });
}

/** Every target, with `measured` and `met` undefined where the run has no figure for it. */
export function judge(results) {
  return [
    ...RACES.map((race) => judgeRace(race, results)),
    ...memoryTargets(results),
    ...allocationTargets(results),
  ].map(({ least = -Infinity, most = Infinity, ...target }) => ({
    ...target,
    goal: most === Infinity ? `≥ ${least}` : `≤ ${most}`,
    met: target.measured && target.measured.median >= least && target.measured.median <= most,
  }));
}
