// A thread that replaces objects one for one. The live data keeps its size, so all growth is garbage.

import { parentPort, workerData } from "node:worker_threads";
import { attach } from "ungc";
import { nextRandom, seedOf } from "../workloads.js";

const { program, structure, token, live, thread, threads, stopped } = workerData;
const subject = attach((await import(program))[structure.type], token);
const BATCH = 256;
let random = seedOf(thread);

/** No other thread picks this key, so the outcome of each operation is known. */
function ownKey() {
  random = nextRandom(random);
  return ((random >>> 2) % (live / threads)) * threads + thread;
}

const isQueue = structure.kind === "queue";
const take = isQueue ? () => subject.dequeue() !== undefined : (key) => subject.remove(key);
const put = isQueue ? (key) => subject.enqueue(key) : (key) => subject.add(key);

function replace() {
  for (let step = 0; step < BATCH; step++) {
    const key = ownKey();
    if (!take(key) || put(key) === false) throw new Error(`Key ${key} was lost or doubled`);
  }
}

/** The longest of the operations, in milliseconds. */
function replaceTimed() {
  let longest = 0;
  for (let step = 0; step < BATCH; step++) {
    const key = ownKey();
    const start = performance.now();
    take(key);
    const middle = performance.now();
    put(key);
    longest = Math.max(longest, middle - start, performance.now() - middle);
  }
  return longest;
}

const COMMANDS = {
  replace({ times = Infinity }) {
    for (let done = 0; done < times && Atomics.load(stopped, 0) === 0; done += BATCH) replace();
  },

  time({ times }) {
    let longest = 0;
    for (let done = 0; done < times; done += BATCH) longest = Math.max(longest, replaceTimed());
    return longest;
  },

  stall() {
    subject.stallAt(0, () => {
      parentPort.postMessage("stalled");
      Atomics.wait(stopped, 0, 0);
    });
    throw new Error("The thread did not stay stalled");
  },

  /** Earlier victims may have left keys out, so outcomes are not checked. */
  runUntilKilled() {
    parentPort.postMessage("running");
    for (;;) {
      const key = ownKey();
      take(key);
      put(key);
    }
  },
};

parentPort.on("message", (message) => parentPort.postMessage(COMMANDS[message.command](message)));
parentPort.postMessage("ready");
