// The process of one side of a row. It answers each line, a number of seconds, with `{ rate }`.
//
// A side has `open(data, shared, thread)`, which runs in each worker and returns a function that does a round of
// operations and counts them. Its `create(data, folder)`, if it has one, runs once and makes `shared`.

import { createInterface } from "node:readline";
import { isMainThread, parentPort, workerData } from "node:worker_threads";
import { Thread } from "../thread.js";
import { dataOf } from "./sets.js";

const settings = isMainThread ? JSON.parse(process.argv[2]) : workerData.settings;
const { row, side: which, set, size, threads, folder } = settings;
const side = (await import(threads === 1 ? "./one-thread.js" : "./two-threads.js")).SIDES[row][which];
const data = dataOf(set, size);

if (isMainThread) {
  const shared = side.create?.(data, folder);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const workers = Array.from(
    { length: threads },
    (_, thread) => new Thread(new URL(import.meta.url), { workerData: { settings, shared, gate, thread } }),
  );
  await Promise.all(workers.map((worker) => worker.receive()));
  console.log("{}");
  for await (const line of createInterface({ input: process.stdin })) {
    Atomics.store(gate, 0, threads);
    const rates = await Promise.all(workers.map((worker) => worker.ask(Number(line))));
    console.log(JSON.stringify({ rate: rates.reduce((sum, rate) => sum + rate) }));
  }
  process.exit();
} else {
  const { shared, gate, thread } = workerData;
  const round = side.open(data, shared, thread);
  parentPort.on("message", (seconds) => {
    Atomics.sub(gate, 0, 1);
    while (Atomics.load(gate, 0) > 0);
    const start = performance.now();
    let operations = 0;
    do operations += round();
    while (performance.now() - start < 1000 * seconds);
    parentPort.postMessage((1000 * operations) / (performance.now() - start));
  });
  parentPort.postMessage("ready");
}
