// What each thread has marked in a cycle, and what it has taken to allocate since that cycle's snapshot. Together those
// are the objects that the cycle leaves. A thread has a page for each of the last two cycles.
//
// Invariant: a page has one writer and names its cycle. It steers and reports, and no safety depends on it: a thread that
// is killed between a mark and its count leaves the total one short, until the next cycle.

import { firstThread, nextThread, SCHEME_STATE, THREAD_TOP } from "./layout.js";
import { type i32, load, peek, poke, self } from "./memory.js";
import { parityOf } from "./stages.js";

const PAGES = SCHEME_STATE + 16;
const PAGE_BYTES = 24;
// After its cycle, a page has two columns, each of objects and then of bytes.
export const TRACED = 4;
export const TAKEN = 12;
export const IN_BYTES = 4;

export const pageOf = (thread: i32, cycle: i32): i32 => thread + PAGES + parityOf(cycle) * (PAGE_BYTES >> 2);

/** For a cycle no older than any that this thread has counted in. */
export function openPage(cycle: i32): void {
  const page = pageOf(self(), cycle);
  if (peek(page) === cycle) return;
  for (let offset = TRACED; offset <= TAKEN + IN_BYTES; offset += 4) poke(page + offset, 0);
  poke(page, cycle);
}

/** The page must be open. */
export function count(cycle: i32, column: i32, objects: i32, bytes: i32): void {
  const sums = pageOf(self(), cycle) + column;
  poke(sums, (peek(sums) + objects) | 0);
  poke(sums + IN_BYTES, (peek(sums + IN_BYTES) + bytes) | 0);
}

/** @cold */
export function total(cycle: i32, column: i32): i32 {
  let sum = 0;
  for (let thread = firstThread(); thread < load(THREAD_TOP); thread = nextThread(thread)) {
    if (load(pageOf(thread, cycle)) === cycle) sum = (sum + load(pageOf(thread, cycle) + column)) | 0;
  }
  return sum;
}
