// Adds up the threads' allocation counters, for the schemes that free objects one by one.
//
// Invariant: each counter has one writer, so the sum is exact whenever no thread is inside an operation.

import { BLOCK_SHIFT, CACHE_ALLOCATED, CACHE_BASE, cacheOf, RUN_HEAD, slotBytes } from "./blocks.js";
import { firstThread, LIMBO_BYTES, LIMBO_LENGTH, nextThread, THREAD_TOP } from "./layout.js";
import { type i32, load } from "./memory.js";

/** Objects, or their bytes. */
export function census(inBytes: boolean): i32 {
  let total = 0;
  for (let thread = firstThread(); thread < load(THREAD_TOP); thread = nextThread(thread)) {
    for (let sizeClass = 1; sizeClass <= RUN_HEAD; sizeClass++) {
      total = (total + amountIn(cacheOf(thread, sizeClass), sizeClass, inBytes)) | 0;
    }
    total = (total - load(thread + (inBytes ? LIMBO_BYTES : LIMBO_LENGTH))) | 0;
  }
  return total;
}

function amountIn(cache: i32, sizeClass: i32, inBytes: boolean): i32 {
  if (!inBytes) return load(cache + CACHE_ALLOCATED);
  if (sizeClass === RUN_HEAD) return load(cache + CACHE_BASE) << BLOCK_SHIFT;
  return Math.imul(load(cache + CACHE_ALLOCATED), slotBytes(sizeClass));
}
