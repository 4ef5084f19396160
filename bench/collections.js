// The collections against what people use without them, as ratios from one run: `node bench/collections.js`.
// Name parts to run only those: map, queue, memory, load.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { MessageChannel, Worker } from "node:worker_threads";
import { gzipSync } from "node:zlib";
import { createHeap, revoke, share } from "ungc";
import { SharedMap, SharedQueue } from "ungc/collections";
import { bundleOf } from "./collections/bundle.js";
import { KEYS, newLockedMap } from "./collections/maps.js";
import { ratio, summarise } from "./statistics.js";

const RUNS = 7;
const MILLISECONDS = 400;
const SIZES = [100_000, 1_000_000, 10_000_000];

const spread = ({ median, low, high }, digits) =>
  `${median.toFixed(digits)} (${low.toFixed(digits)} to ${high.toFixed(digits)})`;

/** Runs one job on each worker, all starting together, and adds up the millions of operations a second. */
async function race(workers, jobs) {
  const gate = new Int32Array(new SharedArrayBuffer(4)).fill(jobs.length);
  const rates = jobs.map(async ({ transfer, ...job }, index) => {
    workers[index].postMessage({ ...job, gate, index, milliseconds: MILLISECONDS }, transfer);
    return (await once(workers[index], "message"))[0];
  });
  return (await Promise.all(rates)).reduce((sum, rate) => sum + rate) / 1e6;
}

/** The two sides take turns, after one turn each to warm up. */
async function compare(title, peerName, ours, theirs) {
  const workers = [0, 1].map(() => new Worker(new URL("collections/worker.js", import.meta.url)));
  const rates = [[], []];
  for (let run = 0; run <= RUNS; run++) {
    for (const [side, jobs] of [ours, theirs].entries()) {
      const rate = await race(workers, jobs());
      if (run > 0) rates[side].push(rate);
    }
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
  const [own, peer] = rates.map((values) => spread(summarise(values), 2));
  console.log(`${title}: ${spread(ratio(...rates), 1)} times ${peerName}; ${own} against ${peer} million a second`);
}

const parts = {
  async map() {
    const [map, locked] = [new SharedMap(), newLockedMap()];
    for (const key of KEYS) for (const each of [map, locked]) each.set(key, 1);
    const token = share(map);
    for (const threads of [1, 2]) {
      await compare(
        `SharedMap, ${KEYS.length} string keys, half lookups, ${threads} thread${threads > 1 ? "s" : ""}`,
        "sharedmap",
        () => Array(threads).fill({ job: "sharedMap", token }),
        () => Array(threads).fill({ job: "lockedMap", locked }),
      );
    }
    revoke(token);
  },

  queue: () =>
    compare(
      "SharedQueue, numbers from one thread to another",
      "MessagePort",
      () => {
        const token = share(new SharedQueue());
        return ["pushAll", "takeAll"].map((job) => ({ job, token }));
      },
      () => {
        const { port1, port2 } = new MessageChannel();
        return [
          { job: "postAll", port: port1, transfer: [port1] },
          { job: "receiveAll", port: port2, transfer: [port2] },
        ];
      },
    ),

  memory() {
    const heap = createHeap();
    const map = heap.create(SharedMap);
    const measure = () => (heap.collect(), heap.stats());
    let key = 0;
    for (const size of SIZES) {
      for (; key < size; key++) map.set(key, key);
      const { bytes, footprint } = measure();
      const [live, touched] = [bytes, footprint].map((total) => (total / size).toFixed(1));
      console.log(`SharedMap, ${size} numeric entries: ${live} bytes an entry live, ${touched} touched`);
    }
    while (key > 0) map.delete(--key);
    console.log(`SharedMap, after deleting them all: ${measure().bytes} bytes live`);
  },

  async load() {
    const script = `const start = performance.now(); await import("ungc/collections"); console.log(performance.now() - start)`;
    const options = { cwd: fileURLToPath(new URL("..", import.meta.url)), encoding: "utf8" };
    const time = () => parseFloat(execFileSync(process.execPath, ["--input-type=module", "-e", script], options));
    console.log(`Importing ungc/collections: ${spread(summarise(Array.from({ length: RUNS }, time)), 1)} ms`);
    const { code } = await bundleOf("SharedMap");
    const [all, rest] = [code, code.replace(/twin:(["`]).*?\1/s, "")].map((text) => gzipSync(text).length / 1000);
    console.log(`A Vite bundle of SharedMap: ${all.toFixed(1)} kB gzipped, ${rest.toFixed(1)} without the Wasm twin`);
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = names.find((name) => !Object.hasOwn(parts, name));
if (unknown) {
  console.error(`There is no part "${unknown}". Choose from ${Object.keys(parts).join(", ")}.`);
  process.exit(2);
}
for (const name of names) await parts[name]();
