// How a thread comes by memory under Free Access. Between the ends of two cycles it claims a block with one CAS, and the
// slots that the first of those left unmarked are then its own. A block with no marks may become any class, or part of a run.
//
// Invariant: a claim names the cycle that it follows, and lapses when the next one ends. A slot becomes an object only
// after its thread has published it and then seen that no snapshot has begun; during a cycle it has been made black
// first. So there is no free list to damage: whatever a stopped thread had claimed is found unmarked by a later cycle.

import { CACHE_CURSOR, cacheOf, entryOf, KIND, KIND_BITS, RUN_HEAD } from "./blocks.js";
import { BLOCK_TOP, raise, SLOTS_TOP } from "./layout.js";
import { hasMarks } from "./marks.js";
import { casPair, exchange, type i32, load, loadPair, peek, poke, self, upper } from "./memory.js";
import { cycleBefore, PHASE, stageNow } from "./stages.js";

/** The phase in which a cache's slots may be handed out. */
export const CACHE_PHASE = 16;
/** The cycle after which its cursor started. */
export const CACHE_AFTER = 12;
/** In the block at the cursor, the first slot not yet looked at; 0 if this thread has no block. */
export const CACHE_INDEX = 20;
/** A search takes longer strides as it passes blocks that are no use, and so overlooks at most one in this power of two. */
const STRIDE_SHIFT = 6;

/** The cache of a class, with a cursor that is right for the stage. */
export function cacheFor(sizeClass: i32, stage: i32): i32 {
  const cache = cacheOf(self(), sizeClass);
  if (peek(cache + CACHE_AFTER) !== cycleBefore(stage)) {
    poke(cache + CACHE_CURSOR, 0);
    poke(cache + CACHE_INDEX, 0);
    poke(cache + CACHE_AFTER, cycleBefore(stage));
  }
  return cache;
}

/** Whether a block, last claimed after that cycle, is unclaimed in a stage and holds nothing alive. */
export const isFree = (block: i32, claimedAfter: i32, stage: i32): boolean =>
  claimedAfter !== cycleBefore(stage) && !hasMarks(block, cycleBefore(stage));

/** Gives a block a state, if its entry is as it was read and the stage's claims have not lapsed. */
export function claim(block: i32, old: i32, claimedAfter: i32, state: i32, stage: i32): boolean {
  raise(BLOCK_TOP, block + 1);
  const last = cycleBefore(stage);
  return cycleBefore(stageNow()) === last && casPair(entryOf(block), old, claimedAfter, state, last);
}

/** Where a search goes on from a block that is no use, when it has passed so many. It does not stride past used memory. */
export function blockAfter(block: i32, passed: i32, stage: i32): i32 {
  const state = loadPair(entryOf(block));
  const isTaken = !isFree(block, upper(), stage);
  const next = block + (isTaken && (state & KIND) === RUN_HEAD ? state >> KIND_BITS : 1);
  return Math.max(next, Math.min(block + (passed >> STRIDE_SHIFT), load(BLOCK_TOP)));
}

/**
 * Makes a new object a root, and tells whether that happened within the phase. The exchange comes after every earlier
 * store, so what the slot held has reached the cell or object that it was moved to, on ARM too.
 */
export function publish(slot: i32, top: i32, object: i32, phase: i32): boolean {
  poke(self() + SLOTS_TOP, top);
  exchange(slot, object);
  if (load(PHASE) === phase) return true;
  poke(slot, 0);
  return false;
}
