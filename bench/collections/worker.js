// The timed loops. Each job answers with its operations a second; of a pair, only the receiver counts.

import { parentPort, receiveMessageOnPort } from "node:worker_threads";
import { attach } from "ungc";
import { SharedMap, SharedQueue } from "ungc/collections";
import { attachLockedMap, KEYS } from "./maps.js";

const BATCH = 256;
const END = -1;

/** Calls `batch` until the time is up. */
function timed(milliseconds, batch) {
  const start = performance.now();
  let done = 0;
  for (; performance.now() - start < milliseconds; done += BATCH) batch(done);
  return (1000 * done) / (performance.now() - start);
}

/** Half lookups and half writes, on keys drawn evenly. */
function mix(map, { index, milliseconds }) {
  let state = index + 1;
  return timed(milliseconds, () => {
    for (let step = 0; step < BATCH; step++) {
      state = (Math.imul(state, 1664525) + 1013904223) | 0;
      const key = KEYS[(state >>> 8) % KEYS.length];
      if (step & 1) map.set(key, step);
      else if (map.get(key) === undefined) throw new Error(`${key} is missing`);
    }
  });
}

function send(put, milliseconds) {
  timed(milliseconds, (done) => {
    for (let step = 0; step < BATCH; step++) put(done + step);
  });
  put(END);
  return 0;
}

/** Both receivers spin, which for a port is faster than its `message` event. */
function receive(poll) {
  const start = performance.now();
  for (let count = 0; ;) {
    const value = poll();
    if (value === END) return (1000 * count) / (performance.now() - start);
    if (value !== undefined && value !== count++) throw new Error(`${value} came out of order`);
  }
}

const jobs = {
  sharedMap: (input) => mix(attach(SharedMap, input.token), input),
  lockedMap: (input) => mix(attachLockedMap(input.locked), input),
  pushAll({ token, milliseconds }) {
    const queue = attach(SharedQueue, token);
    return send((value) => queue.push(value), milliseconds);
  },
  takeAll({ token }) {
    const queue = attach(SharedQueue, token);
    return receive(() => queue.shift());
  },
  postAll: ({ port, milliseconds }) => send((value) => port.postMessage(value), milliseconds),
  receiveAll: ({ port }) => receive(() => receiveMessageOnPort(port)?.message),
};

parentPort.on("message", (input) => {
  Atomics.sub(input.gate, 0, 1);
  while (Atomics.load(input.gate, 0) > 0);
  parentPort.postMessage(jobs[input.job](input));
});
