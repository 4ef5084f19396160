// How long single writes to a large map take, beside the JDK's two collectors for short pauses.

import { nodeCommand, runCommand } from "../child.js";
import { jdk } from "../peers/toolchains.js";

/** Entries and writers. */
const CASES = [
  [1e6, 1],
  [1e6, 2],
  [5e6, 1],
  [5e6, 2],
  [1e7, 1],
];
/** Replacements for each entry: enough for a whole cycle once the map is full. */
const TURNOVER = 4;
const STEPS_PER_OCTAVE = 8;
/** Two writers work at the same moments, and rest between. A host may stop a machine whose cores are all always busy. */
const BURSTS = { busyMs: 25, periodMs: 50 };
const JAVA_COLLECTORS = { G1: "-XX:+UseG1GC", ZGC: "-XX:+UseZGC" };
/** Java's objects are larger, and it has room for three times the largest map's. */
const JAVA_HEAP = ["-Xms4g", "-Xmx4g", "-XX:+AlwaysPreTouch"];
const MOST_SECONDS = 120;

/** The milliseconds within which all but a share of the writes end. Each writer's counts are by steps of an octave. */
export function allBut(share, counts) {
  const sums = counts[0].map((_, step) => counts.reduce((sum, own) => sum + own[step], 0));
  let allowed = share * sums.reduce((sum, count) => sum + count);
  return 2 ** (sums.findLastIndex((count) => (allowed -= count) < 0) / STEPS_PER_OCTAVE) / 1e6;
}

async function runOnce(command) {
  const { counts, ...memory } = await runCommand(command, MOST_SECONDS);
  return { slowest: allBut(0, counts), rare: allBut(1e-4, counts), ...memory };
}

export async function measurePauses({ given, runs }, log) {
  const { absent, version, classPath } = (await log.attempt("pauses", jdk)) ?? {};
  if (absent !== undefined) log.skip("the JDK's pauses", absent);
  if (version !== undefined) log.version(version);
  const found = [];
  for (const [entries, writers] of CASES) {
    const settings = { entries, writers, turnover: TURNOVER, stepsPerOctave: STEPS_PER_OCTAVE, ...BURSTS };
    const commands = { ungc: nodeCommand(new URL("probe.js", import.meta.url), settings) };
    for (const [name, flag] of version === undefined ? [] : Object.entries(JAVA_COLLECTORS))
      commands[name] = ["java", flag, ...JAVA_HEAP, "-cp", classPath, "Pauses", ...Object.values(settings)];
    for (const [contestant, command] of Object.entries(commands)) {
      const label = `pauses of ${contestant}, ${entries} entries on ${writers}`;
      log.progress(label);
      const all = [];
      for (let left = given.includes("runs") ? runs : 1; left > 0; left--)
        all.push(await log.attempt(label, () => runOnce(command)));
      const [best] = all.filter(Boolean).sort((a, b) => a.slowest - b.slowest);
      if (best !== undefined) found.push({ contestant, entries, writers, ...best });
    }
  }
  return found;
}
