// The process of a contestant that runs on Node. session.js describes the protocol.
//
// An adapter is a module with two functions. `create(keys, settings)` runs here, and returns `dataFor(thread)` and
// optionally `transfer(data)`, `prepare(seconds)` and `report(seconds)`. `open(data, settings)` runs in each worker,
// and returns the set or the queue.

import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { Thread } from "../thread.js";

const settings = JSON.parse(process.argv[2]);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const keys = (await lines.next()).value.split(" ").map(Number);
const shared = await (await import(settings.adapter)).create(keys, settings);
const flag = () => new Int32Array(new SharedArrayBuffer(4));
const flags = { started: flag(), stopped: flag() };

const workers = Array.from({ length: settings.threads }, (_, thread) => {
  const data = shared.dataFor(thread);
  return new Thread(new URL("worker.js", import.meta.url), {
    workerData: { settings, thread, data, flags },
    transferList: shared.transfer?.(data),
    env: { ...process.env, ...settings.env },
  });
});

const receiveAll = () => Promise.all(workers.map((worker) => worker.receive()));
const total = (results, field) => results.reduce((sum, result) => sum + result[field], 0);
const tally = (results) => ({ count: total(results, "count"), sum: total(results, "sum") | 0 });

async function run(lookups, duration) {
  shared.prepare?.(duration);
  Atomics.store(flags.started, 0, 0);
  Atomics.store(flags.stopped, 0, 0);
  for (const worker of workers) worker.postMessage({ command: "run", lookups });
  await receiveAll();
  const start = process.hrtime.bigint();
  Atomics.store(flags.started, 0, 1);
  Atomics.notify(flags.started, 0);
  await sleep(1000 * duration);
  Atomics.store(flags.stopped, 0, 1);
  const results = await receiveAll();
  const seconds = Math.max(...results.map(({ end }) => Number(end - start))) / 1e9;
  const operations = total(results, "operations");
  return { operations, seconds, hits: total(results, "hits"), ...tally(results), ...shared.report?.(seconds) };
}

/** Every worker drains, because some contestants keep a part of the contents in each. */
async function drain() {
  const results = [];
  for (const worker of workers) results.push(await worker.ask({ command: "drain" }));
  return tally(results);
}

await receiveAll();
console.log("{}");
for await (const line of lines) {
  const [command, lookups, seconds] = line.split(" ");
  console.log(JSON.stringify(command === "run" ? await run(Number(lookups), Number(seconds)) : await drain()));
}
process.exit();
