// Moves items from producer threads to consumer threads through each compiled example, in a heap far smaller than the traffic.

import { once } from "node:events";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { attach, createHeap, HeapFullError, share } from "ungc";

const ITEMS = 2_000_000;
const CAPACITY = 16 << 20;
const PAIRS = 2;
/** How far the producers may run ahead, and how often a thread reports. */
const WINDOW = 65_536;
const STRIDE = 1024;
const [PRODUCED, CONSUMED, PRODUCERS_DONE] = [0, 16, 32];

const STRUCTURES = [
  { file: "treiber-stack", name: "TreiberStack", put: "push", take: "pop" },
  { file: "michael-scott-queue", name: "MichaelScottQueue", put: "enqueue", take: "dequeue" },
  { file: "snark", name: "Snark", put: "pushRight", take: "popLeft" },
];

const load = async ({ file, name }) => (await import(new URL(`../build/demo/${file}.js`, import.meta.url)))[name];
const pause = (counters) => Atomics.wait(counters, 1, 0, 0.1);

function produce(structure, { put, counters, index }) {
  for (let item = index, count = 1; item < ITEMS;) {
    try {
      structure[put](item);
    } catch (error) {
      // A thread that has lost its core on a queue node pins all later nodes until it runs again.
      if (!(error instanceof HeapFullError)) throw error;
      pause(counters);
      continue;
    }
    item += PAIRS;
    if (count++ % STRIDE !== 0) continue;
    Atomics.add(counters, PRODUCED, STRIDE);
    while (Atomics.load(counters, PRODUCED) - Atomics.load(counters, CONSUMED) > WINDOW) pause(counters);
  }
  Atomics.add(counters, PRODUCERS_DONE, 1);
}

function consume(structure, { take, counters, arrivals }) {
  for (let count = 1; ;) {
    const isLastLook = Atomics.load(counters, PRODUCERS_DONE) === PAIRS;
    const item = structure[take]();
    if (item !== undefined) {
      Atomics.add(arrivals, item, 1);
      if (count++ % STRIDE === 0) Atomics.add(counters, CONSUMED, STRIDE);
    } else if (isLastLook) return;
    else pause(counters);
  }
}

async function run(description) {
  const heap = createHeap({ capacity: CAPACITY });
  const token = share(heap.create(await load(description)));
  const counters = new Int32Array(new SharedArrayBuffer(256));
  const arrivals = new Uint8Array(new SharedArrayBuffer(ITEMS));
  const start = performance.now();
  const threads = Array.from({ length: 2 * PAIRS }, (_, index) => {
    return new Worker(new URL(import.meta.url), { workerData: { ...description, token, counters, arrivals, index } });
  });
  await Promise.all(threads.map((thread) => once(thread, "exit")));
  const seconds = (performance.now() - start) / 1000;
  heap.collect();
  const { objects, footprint } = heap.stats();
  return {
    "million items/s": Number((ITEMS / seconds / 1e6).toFixed(1)),
    lost: arrivals.filter((times) => times === 0).length,
    doubled: arrivals.filter((times) => times > 1).length,
    "MiB touched": Number((footprint / 2 ** 20).toFixed(1)),
    "objects left": objects,
  };
}

if (isMainThread) {
  console.log(
    `${ITEMS.toLocaleString("en")} items each, from ${PAIRS} producers to ${PAIRS} consumers, through a ${CAPACITY >> 20} MiB heap:`,
  );
  const results = {};
  for (const description of STRUCTURES) results[description.name] = await run(description);
  console.table(results);
  const isExact = Object.values(results).every(({ lost, doubled }) => lost + doubled === 0);
  console.log(isExact ? "Every item arrived exactly once." : "Items were lost or doubled.");
  process.exitCode = isExact ? 0 : 1;
} else {
  const structure = attach(await load(workerData), workerData.token);
  (workerData.index < PAIRS ? produce : consume)(structure, workerData);
}
