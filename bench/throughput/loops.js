// The timed loops. A worker only ever sees one structure, so each call site stays monomorphic.

import { keyOf, nextRandom, seedOf } from "../workloads.js";

// A thread's state lives in an Int32Array, where 32-bit values need no boxing.
const RANDOM = 0;
const COUNT = 1;
const SUM = 2;
const HITS = 3;

export const stateOf = (thread) => Int32Array.of(seedOf(thread), 0, 0, 0);

/** The net change in the number and the sum of the keys since the last call. */
export function takeTally(state) {
  const tally = { count: state[COUNT], sum: state[SUM], hits: state[HITS] };
  state.fill(0, COUNT);
  return tally;
}

const set = {
  /** Returns the number of operations. */
  batch(set, state, steps, range, lookups) {
    let x = state[RANDOM];
    let count = 0;
    let sum = 0;
    let hits = 0;
    for (let step = 0; step < steps; step++) {
      x = nextRandom(x);
      const key = keyOf(x, range);
      const choice = ((x & 0x7fff) * 200) >> 15;
      if (choice < 2 * lookups) {
        if (set.contains(key)) hits++;
      } else if (choice & 1) {
        if (set.add(key)) {
          count++;
          sum += key;
        }
      } else if (set.remove(key)) {
        count--;
        sum -= key;
      }
    }
    state[RANDOM] = x;
    state[COUNT] += count;
    state[SUM] += sum;
    state[HITS] += hits;
    return steps;
  },

  drain(set, state, range) {
    for (let key = 0; key < range; key++) {
      if (!set.remove(key)) continue;
      state[COUNT]--;
      state[SUM] -= key;
    }
  },
};

const queue = {
  /** A step is an enqueue and a dequeue. A dequeue that finds nothing is not counted. */
  batch(queue, state, steps, range) {
    let x = state[RANDOM];
    let sum = 0;
    let hits = 0;
    for (let step = 0; step < steps; step++) {
      x = nextRandom(x);
      const key = keyOf(x, range);
      queue.enqueue(key);
      sum += key;
      const taken = queue.dequeue();
      if (taken !== undefined) {
        hits++;
        sum -= taken;
      }
    }
    state[RANDOM] = x;
    state[COUNT] += steps - hits;
    state[SUM] += sum;
    state[HITS] += hits;
    return steps + hits;
  },

  drain(queue, state) {
    for (let taken = queue.dequeue(); taken !== undefined; taken = queue.dequeue()) {
      state[COUNT]--;
      state[SUM] -= taken;
    }
  },
};

export const loopsOf = ({ kind }) => (kind === "queue" ? queue : set);
