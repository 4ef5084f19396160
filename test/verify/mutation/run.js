// npm run verify:mutants -- [--all] [--quick] [--longer SECONDS] [PATTERN ...]
//
// Mutates the examples and the collections, and counts the mutants that the checker catches with its default settings.
// survivors.js says which of the others are no bugs. A mutant runs if its title matches all the patterns.
//
//   --all       runs the harmless mutants too, each of which takes the whole time
//   --quick     runs only the first two rounds, and one mutant on each core
//   --longer N  gives each check N seconds and another seed, to try a verdict of "no bug"

import { once } from "node:events";
import { readFileSync, writeSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { CompileError, verify } from "ungc/verify";
import { CHECKS, SEEDED, subjectOf } from "../../collections/checks.js";
import { examples } from "../../support/examples.js";
import { ROOT } from "../../support/programs.js";
import { mutantsOf } from "./mutate.js";
import { HARMLESS, MISSED } from "./survivors.js";

/** `methods` leaves out those that are not linearizable. */
const collection = (name, subject = subjectOf(name)) => ({ ...subject, methods: CHECKS[name].methods });
/** A real map splits at thousands of entries. This is the same one, with that limit as an argument. */
const hashMap = collection("SharedMap", { file: SEEDED, class: "SmallMap" });
const HASH_MAP_FILES = ["hash-table", "segments", "moves", "directory", "branches", "keyed"];

const TARGETS = [
  ...examples.map(({ file, name }) => [`examples/${file}`, { file: join(ROOT, `examples/${file}.ts`), class: name }]),
  ...HASH_MAP_FILES.map((file) => [`collections/${file}`, hashMap]),
  ["collections/skip-list", collection("SharedSortedMap")],
  ["collections/list", collection("SharedSortedMap")],
  ["collections/priority-queue", collection("SharedPriorityQueue")],
  ["collections/queue", collection("SharedQueue")],
  ["collections/lane", collection("SharedQueue")],
  ["collections/stack", collection("SharedStack")],
  ["collections/deque", collection("SharedDeque")],
];

const { values, positionals } =
  workerData?.parsed ??
  parseArgs({
    allowPositionals: true,
    options: { all: { type: "boolean" }, quick: { type: "boolean" }, longer: { type: "string" } },
  });
const bounds = {
  ...(values.quick && { scheme: "ideal", preemptions: 2, jobs: 1 }),
  ...(values.longer && { seconds: Number(values.longer), seed: 2 }),
};

const mutants = TARGETS.flatMap(([file, subject]) => {
  const path = join(ROOT, `${file}.ts`);
  return mutantsOf(path, readFileSync(path, "utf8")).map(({ id, line, text }) => ({
    title: `${file} ${id}`,
    line,
    options: { ...subject, sources: [{ path, text }], ...bounds },
  }));
}).filter(({ title }) => positionals.every((pattern) => new RegExp(pattern).test(title)));

async function judge({ title, options }) {
  if (title in HARMLESS && !values.all) return ["harmless", HARMLESS[title]];
  try {
    const { failures } = await verify(options);
    if (failures.length > 0) return [title in HARMLESS ? "MISLABELLED" : "caught", failures[0].kind];
    if (title in HARMLESS) return ["harmless", HARMLESS[title]];
    return title in MISSED ? ["missed", MISSED[title]] : ["UNEXPLAINED", "it counts as missed"];
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    return ["invalid", error.diagnostics[0].code];
  }
}

// Each core takes the next mutant that nobody has.
const next = workerData?.next ?? new Int32Array(new SharedArrayBuffer(4));
const verdicts = [];
const helpers = Array.from({ length: isMainThread && values.quick ? availableParallelism() - 1 : 0 }, () => {
  const helper = new Worker(new URL(import.meta.url), { workerData: { parsed: { values, positionals }, next } });
  return once(
    helper.on("message", (verdict) => verdicts.push(verdict)),
    "exit",
  );
});
for (let mutant; (mutant = mutants[Atomics.add(next, 0, 1)]);) {
  const start = performance.now();
  const [verdict, detail] = await judge(mutant);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  writeSync(1, `${verdict.padEnd(11)} ${mutant.title} (line ${mutant.line}, ${seconds} s): ${detail}\n`);
  if (isMainThread) verdicts.push(verdict);
  else parentPort.postMessage(verdict);
}
if (isMainThread) {
  await Promise.all(helpers);
  const count = (...names) => verdicts.filter((verdict) => names.includes(verdict)).length;
  const [caught, bugs] = [count("caught", "MISLABELLED"), count("caught", "MISLABELLED", "missed", "UNEXPLAINED")];
  console.log(
    `${caught} of ${bugs} bugs caught (${((100 * caught) / bugs).toFixed(1)}%). ` +
      `${count("harmless")} mutants are harmless, and ${count("invalid")} do not compile.`,
  );
  process.exitCode = caught >= 0.95 * bugs && verdicts.length > 0 && count("MISLABELLED", "UNEXPLAINED") === 0 ? 0 : 1;
}
