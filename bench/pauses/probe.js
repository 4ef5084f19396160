// Times each write to a large SharedMap, while it grows and then while its values are replaced. Pauses.java does the same.

import { isMainThread, parentPort, workerData } from "node:worker_threads";
import { attach, createHeap, share } from "ungc";
import { SharedMap } from "ungc/collections";
import { Thread } from "../thread.js";

const STRIDE = 7919;
const WARM_UP_ENTRIES = 50_000;
const VALUES = ["a", "b"].map((letter) => letter.repeat(24));
const NEVER = new Int32Array(new SharedArrayBuffer(4));

function write(map, { entries, writers, turnover, stepsPerOctave, writer, busyMs, periodMs }) {
  const counts = new Array(40 * stepsPerOctave).fill(0);
  let last = performance.now();
  for (let step = writer; step < (1 + turnover) * entries; step += writers) {
    const key = (step * STRIDE) % entries;
    map.set(key, step < entries ? key : VALUES[step & 1]);
    const now = performance.now();
    counts[Math.ceil(stepsPerOctave * Math.log2(Math.max((now - last) * 1e6, 1)))]++;
    last = now;
    if (writers > 1 && (step & 255) < writers && Date.now() % periodMs >= busyMs) {
      Atomics.wait(NEVER, 0, 0, periodMs - (Date.now() % periodMs));
      last = performance.now();
    }
  }
  return counts;
}

if (isMainThread) {
  const settings = JSON.parse(process.argv[2]);
  const heap = createHeap({ capacity: 2 ** 31 });
  const token = share(heap.create(SharedMap));
  const threads = Array.from(
    { length: settings.writers },
    (_, writer) => new Thread(new URL(import.meta.url), { workerData: { ...settings, token, writer } }),
  );
  await Promise.all(threads.map((thread) => thread.receive()));
  const counts = await Promise.all(threads.map((thread) => thread.ask("go")));
  heap.collect();
  const { bytes, footprint } = heap.stats();
  console.log(JSON.stringify({ counts, liveBytes: bytes, footprint }));
  process.exit();
} else {
  const map = attach(SharedMap, workerData.token);
  for (let round = 0; round < 4; round++) write(map, { ...workerData, entries: WARM_UP_ENTRIES });
  parentPort.once("message", () => parentPort.postMessage(write(map, workerData)));
  parentPort.postMessage("ready");
}
