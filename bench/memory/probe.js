// One measurement of memory or pauses, on a fresh heap in a process of its own.

import { setTimeout as sleep } from "node:timers/promises";
import { createHeap, share } from "ungc";
import { Thread } from "../thread.js";

const THREADS = 2;
const WARM_UP_REPLACEMENTS = 100_000;
const GARBAGE_SAMPLE_MILLISECONDS = 2;
const HISTORY_SAMPLES = 120;
/** Freeing one object can make another free, and deferred schemes need a round for each step. */
const SETTLING_ROUNDS = 16;

const { probe, program, structure, live, ...settings } = JSON.parse(process.argv[2]);
const heap = createHeap();
const subject = heap.create((await import(program))[structure.type], ...structure.args);
const token = share(subject);
const stopped = new Int32Array(new SharedArrayBuffer(4));

function settle() {
  for (let round = 0; round < SETTLING_ROUNDS; round++) heap.collect();
  return heap.stats();
}

const empty = settle();
for (let key = 0; key < live; key++) {
  if (structure.kind === "queue") subject.enqueue(key);
  else subject.add(key);
}
heap.collect();
const liveBytes = heap.stats().bytes;

async function startThread(thread) {
  const workerData = { program, structure, token, live, thread, threads: THREADS, stopped };
  const worker = new Thread(new URL("worker.js", import.meta.url), { workerData });
  await worker.receive();
  return worker;
}

const startThreads = () => Promise.all(Array.from({ length: THREADS }, (_, thread) => startThread(thread)));
const askAll = (workers, message) => Promise.all(workers.map((worker) => worker.ask(message)));

/** The heap's statistics at intervals, while two threads replace objects. */
async function watch(seconds, interval) {
  const finished = askAll(await startThreads(), { command: "replace" });
  const samples = [];
  const start = performance.now();
  do {
    await sleep(interval);
    const { bytes, footprint } = heap.stats();
    samples.push({ seconds: (performance.now() - start) / 1000, bytes, footprint });
  } while (samples.at(-1).seconds < seconds);
  Atomics.store(stopped, 0, 1);
  await finished;
  return samples;
}

const PROBES = {
  async garbage({ seconds }) {
    const samples = await watch(seconds, GARBAGE_SAMPLE_MILLISECONDS);
    return { bytes: samples.reduce((peak, { bytes }) => Math.max(peak, bytes - liveBytes), 0) };
  },

  history: async ({ seconds }) => ({ seconds, samples: await watch(seconds, (1000 * seconds) / HISTORY_SAMPLES) }),

  async pause({ replacements }) {
    const workers = await startThreads();
    // V8 compiles in the background, which would take a core from a timed thread.
    for (let round = 0; round < 3; round++) await askAll(workers, { command: "time", times: WARM_UP_REPLACEMENTS });
    const longest = Math.max(...(await askAll(workers, { command: "time", times: replacements / THREADS })));
    return { live, liveBytes, replacements, longest, footprint: heap.stats().footprint };
  },

  async stall({ replacements }) {
    const [stalled, workers] = await Promise.all([startThread(THREADS), startThreads()]);
    await stalled.ask({ command: "stall" });
    await askAll(workers, { command: "replace", times: replacements / THREADS });
    return { replacements, footprint: heap.stats().footprint };
  },

  /** Victims die in pairs, so that they also meet each other's unfinished operations. */
  async kills({ count }) {
    const kill = async (worker) => {
      await worker.ask({ command: "runUntilKilled" });
      await sleep(5 + 10 * Math.random());
      await worker.terminate();
    };
    let killed = 0;
    for (; killed < count; killed += THREADS) await Promise.all((await startThreads()).map(kill));
    for (let key = 0; key < live; key++) subject.remove(key);
    return { count: killed, lost: settle().objects - empty.objects };
  },
};

console.log(JSON.stringify(await PROBES[probe](settings)));
process.exit();
