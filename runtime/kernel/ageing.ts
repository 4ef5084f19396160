// Cycle numbers wrap. A tag that lay untouched for 2³⁰ cycles would read as current, so snapshots now and then replace
// the old tags of one block and one thread's record. Every tag has its turn within 2²⁷ cycles.
//
// Invariant: only a tag that no cycle can use any more is replaced, and by a multiple of four, which names no cycle and
// no later phase. Each replacement is a new number, so a thread that stopped before a CAS does not find its old one.

import { BITMAP_BYTES, cacheOf, entryOf, RUN_HEAD } from "./blocks.js";
import { CACHE_AFTER, CACHE_PHASE } from "./claims.js";
import { BLOCK_TOP, firstThread, MAX_THREADS, THREAD_BYTES } from "./layout.js";
import { pageOf } from "./ledger.js";
import { MARKED_IN, pairOf } from "./marks.js";
import { cas, casPair, divide, type i32, load, loadPair, peek, upper } from "./memory.js";
import { cycleOf, stageNow, STAGES } from "./stages.js";

/** One cycle in 256 takes a turn. */
export const TURN_SHIFT = 10;
/** As many as the largest heap has blocks. */
const TURNS = 1 << 19;
const RECENT = 4 * STAGES;

function isOld(tag: i32, stage: i32): boolean {
  const age = (cycleOf(stage) - tag) | 0;
  return (tag & 3) !== 0 && (age > RECENT || age < 0) && stageNow() === stage;
}

const expired = (stage: i32): i32 => (stage - 2 * RECENT) & ~3;

/** @cold */
function ageWord(address: i32, stage: i32): void {
  const tag = load(address);
  if (isOld(tag, stage)) cas(address, tag, expired(stage));
}

/** @cold */
function agePair(address: i32, stage: i32): void {
  const first = loadPair(address);
  const tag = upper();
  if (isOld(tag, stage)) casPair(address, first, tag, first, expired(stage));
}

function ageBlock(block: i32, stage: i32): void {
  agePair(entryOf(block), stage);
  for (let parity = 0; parity <= STAGES; parity += STAGES) {
    ageWord(entryOf(block) + MARKED_IN + parity, stage);
    for (let offset = 0; offset < BITMAP_BYTES; offset += 8) agePair(pairOf(block, 0, parity) + offset, stage);
  }
}

function ageRecord(thread: i32, stage: i32): void {
  ageWord(pageOf(thread, 0), stage);
  ageWord(pageOf(thread, STAGES), stage);
  for (let sizeClass = 1; sizeClass <= RUN_HEAD; sizeClass++) {
    ageWord(cacheOf(thread, sizeClass) + CACHE_PHASE, stage);
    ageWord(cacheOf(thread, sizeClass) + CACHE_AFTER, stage);
  }
}

/** @cold */
export function ageTags(stage: i32): void {
  if ((~stage & ((1 << TURN_SHIFT) - STAGES)) !== 0) return;
  const turn = (stage >> TURN_SHIFT) & (TURNS - 1);
  if (turn < load(BLOCK_TOP)) ageBlock(turn, stage);
  const index = turn - divide(turn, peek(MAX_THREADS)) * peek(MAX_THREADS);
  ageRecord(firstThread() + index * peek(THREAD_BYTES), stage);
}
