// The adapter for compiled structures. The workers get the handle itself, with nothing wrapped round it.

import { attach, createHeap, share } from "ungc";
import { BLOCK_SHIFT } from "../../dist/runtime/kernel/blocks.js";
import { BLOCK_TOP } from "../../dist/runtime/kernel/layout.js";

const LARGEST_HEAP = 2 ** 31;
const WORDS_PER_PAGE = 1024;

/** Takes the page faults of the next `bytes` now. Paying for them in the run would flatter every ratio to `leak`. */
function touchAhead({ memory }, bytes) {
  const words = new Int32Array(memory.buffer);
  const start = Atomics.load(words, BLOCK_TOP >> 2) << (BLOCK_SHIFT - 2);
  const end = Math.min(start + bytes / 4, words.length);
  for (let index = start; index < end; index += WORDS_PER_PAGE) Atomics.add(words, index, 0);
}

export async function create(keys, { program, structure, onlyGrows }) {
  const heap = createHeap(onlyGrows ? { capacity: LARGEST_HEAP } : {});
  const subject = heap.create((await import(program))[structure.type], ...structure.args);
  for (const key of keys) {
    if (structure.kind === "queue") subject.enqueue(key);
    else subject.add(key);
  }
  const token = share(subject);
  let before = heap.stats().footprint;
  let growth = 0;
  return {
    dataFor: () => token,
    prepare(seconds) {
      if (onlyGrows) touchAhead(token, 2 * growth * seconds);
    },
    report(seconds) {
      const { footprint, capacity } = heap.stats();
      growth = Math.max(growth, (footprint - before) / seconds);
      before = footprint;
      return { footprint, halfFull: footprint > capacity / 2 };
    },
  };
}

export const open = async (token, { program, structure }) => attach((await import(program))[structure.type], token);
