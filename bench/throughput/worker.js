// One thread of a contestant that runs on Node.

import { parentPort, workerData } from "node:worker_threads";
import { loopsOf, stateOf, takeTally } from "./loops.js";

const { settings, thread, data, flags } = workerData;
const { structure } = settings;
const subject = await (await import(settings.adapter)).open(data, settings);
const { batch, drain } = loopsOf(structure);
const state = stateOf(thread);
const range = 2 * structure.size;

function run(lookups) {
  let operations = 0;
  parentPort.postMessage("ready");
  Atomics.wait(flags.started, 0, 0);
  do operations += batch(subject, state, structure.batch, range, lookups);
  while (Atomics.load(flags.stopped, 0) === 0);
  return { operations, end: process.hrtime.bigint() };
}

parentPort.on("message", ({ command, lookups }) => {
  const result = command === "run" ? run(lookups) : drain(subject, state, range);
  parentPort.postMessage({ ...result, ...takeTally(state) });
});
parentPort.postMessage("ready");
