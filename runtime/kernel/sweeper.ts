// The allocator of Free Access, which sweeps as it goes. Between two phases a thread claims a block with one CAS and
// then takes its unmarked slots privately. A block with no marks may become any class, or part of a run.
//
// Invariant: claims and caches name the phase that they follow, and lapse when the next one starts. A slot becomes an
// object only after its thread has published it and then seen that no phase has started. So there is no free list to
// damage: whatever a stopped thread had claimed is found unmarked, and free, by the next phase.

import {
  BLOCK_BYTES,
  BLOCK_SHIFT,
  blockLimit,
  blocksFor,
  CACHE_ALLOCATED,
  CACHE_BASE,
  CACHE_BITS,
  CACHE_CURSOR,
  cacheOf,
  countAllocation,
  countBits,
  countRun,
  entryOf,
  KIND_BITS,
  LARGEST_SLOT,
  lowMask,
  RUN_HEAD,
  RUN_TAIL,
  sizeClassOf,
  slotBytes,
  slotsIn,
} from "./blocks.js";
import { tally } from "./census.js";
import { collectAfter, finishPhases } from "./collector.js";
import { ALLOCATED, HEAP_FULL } from "./events.js";
import { BATCH, BLOCK_TOP, FIRST_BLOCK, raise, SLOTS_TOP } from "./layout.js";
import {
  bitsIn,
  CLAIMED,
  HAS_POINTERS,
  hasMarks,
  LIVE_BYTES,
  LIVE_OBJECTS,
  pairOf,
  PHASE,
  SLOTS_PER_PAIR,
} from "./marks.js";
import {
  add,
  casPair,
  exchange,
  fail,
  type i32,
  load,
  loadPair,
  observe,
  peek,
  poke,
  prefetch,
  self,
  trailingZeros,
  upper,
} from "./memory.js";

/** The even phase number in which the cache was filled. */
const CACHE_PHASE = 16;
/** In the block at the cursor, the first slot not yet looked at; 0 if this thread has no block. */
const CACHE_INDEX = 20;
/** Whether that block is known to have HAS_POINTERS. */
const CACHE_HAS_POINTERS = 24;
/** A small heap is collected once for this many bytes a unit of batch: 1 MiB in a real run, which stays in cache. */
const LEAST_GROWTH_PER_BATCH = 16384;
/** Others may take all that a phase frees before its starter gets any. */
const ATTEMPTS = 8;

/** Makes the slots below `top` roots, and tells whether that happened before any later phase began. */
export function commit(top: i32, phase: i32): boolean {
  exchange(self() + SLOTS_TOP, top);
  return load(PHASE) === phase;
}

/** Returns fresh memory, published in `slot`. */
export function allocateIn(slot: i32, top: i32, bytes: i32, hasPointers: boolean): i32 {
  let object = bytes <= LARGEST_SLOT ? takeCached(slot, top, sizeClassOf(bytes)) : 0;
  if (object === 0) object = allocateSlowly(slot, top, bytes);
  if (hasPointers && bytes <= LARGEST_SLOT && peek(cacheOf(self(), sizeClassOf(bytes)) + CACHE_HAS_POINTERS) === 0)
    notePointers(object, sizeClassOf(bytes));
  return object;
}

/**
 * The new object is published, so its block keeps its class. What it is about to point to is published too.
 * @cold
 */
function notePointers(object: i32, sizeClass: i32): void {
  const entry = entryOf(object >> BLOCK_SHIFT);
  for (;;) {
    const state = loadPair(entry);
    const claimedAfter = upper();
    if ((state & HAS_POINTERS) !== 0 || casPair(entry, state, claimedAfter, state | HAS_POINTERS, claimedAfter)) break;
  }
  poke(cacheOf(self(), sizeClass) + CACHE_HAS_POINTERS, 1);
}

function takeCached(slot: i32, top: i32, sizeClass: i32): i32 {
  const cache = cacheOf(self(), sizeClass);
  const bits = peek(cache + CACHE_BITS);
  if (bits === 0) return 0;
  const object = peek(cache + CACHE_BASE) + trailingZeros(bits) * slotBytes(sizeClass);
  if (!publish(slot, top, object, peek(cache + CACHE_PHASE))) return 0;
  poke(cache + CACHE_BITS, bits & (bits - 1));
  countAllocation(cache, 1);
  observe(ALLOCATED, object, slotBytes(sizeClass));
  return object;
}

function publish(slot: i32, top: i32, object: i32, phase: i32): boolean {
  poke(slot, object);
  if (commit(top, phase)) return true;
  poke(slot, 0);
  return false;
}

/** @cold */
function allocateSlowly(slot: i32, top: i32, bytes: i32): i32 {
  const idle = finishPhases();
  // The heap grows to two and a half times what is alive.
  const live = loadPair(LIVE_BYTES);
  if (peek(BATCH) === 1 || load(CLAIMED) - (live >> 1) >= Math.max(live, peek(BATCH) * LEAST_GROWTH_PER_BATCH)) {
    collectAfter(idle);
  }
  for (let failures = 0; ;) {
    const phase = finishPhases();
    let object = 0;
    if (bytes > LARGEST_SLOT) object = takeRun(slot, top, blocksFor(bytes), phase);
    else if (refill(sizeClassOf(bytes), phase)) object = takeCached(slot, top, sizeClassOf(bytes));
    if (object !== 0) return object;
    if (load(PHASE) === phase) {
      if (failures === ATTEMPTS || (failures > 0 && load(CLAIMED) === 0)) fail(HEAP_FULL);
      failures++;
      collectAfter(phase);
    }
  }
}

function currentCache(sizeClass: i32, phase: i32): i32 {
  const cache = cacheOf(self(), sizeClass);
  if (peek(cache + CACHE_PHASE) !== phase) {
    poke(cache + CACHE_BITS, 0);
    poke(cache + CACHE_BASE, 0);
    poke(cache + CACHE_CURSOR, 0);
    poke(cache + CACHE_INDEX, 0);
    poke(cache + CACHE_ALLOCATED, 0);
    poke(cache + CACHE_PHASE, phase);
  }
  return cache;
}

function refill(sizeClass: i32, phase: i32): boolean {
  const cache = currentCache(sizeClass, phase);
  const slots = slotsIn(sizeClass);
  for (;;) {
    let index = peek(cache + CACHE_INDEX);
    if (index === 0 || index >= slots) {
      if (!claimBlock(cache, sizeClass, phase)) return false;
      index = 0;
    }
    const block = peek(cache + CACHE_CURSOR);
    poke(cache + CACHE_INDEX, index + 2 * SLOTS_PER_PAIR);
    const free = freeSlots(block, index, slots, phase);
    if (free !== 0) {
      poke(cache + CACHE_BASE, (block << BLOCK_SHIFT) + index * slotBytes(sizeClass));
      poke(cache + CACHE_BITS, peek(BATCH) === 1 ? free & -free : free);
      // A block that has just been reached is not in memory yet, and reading it first would fault twice.
      if (block + 1 < load(BLOCK_TOP)) warm(peek(cache + CACHE_BASE), free, slotBytes(sizeClass));
      return true;
    }
  }
}

/** Has the slots' cache misses overlap. Each would otherwise hold up the atomic write that publishes its object. */
function warm(base: i32, free: i32, size: i32): void {
  const end = base + (32 - Math.clz32(free)) * size;
  for (let address = base + trailingZeros(free) * size; address < end; address += 128) prefetch(address);
}

/** The unmarked ones of 32 slots. */
function freeSlots(block: i32, index: i32, slots: i32, phase: i32): i32 {
  const low = bitsIn(pairOf(block, index), (phase - 1) | 0) & 0xffff;
  const high = bitsIn(pairOf(block, index + SLOTS_PER_PAIR), (phase - 1) | 0) << 16;
  return ~(low | high) & lowMask(slots - index);
}

function claimBlock(cache: i32, sizeClass: i32, phase: i32): boolean {
  const limit = blockLimit();
  // The index goes first: whoever inherits this cache must not take the next block for claimed.
  poke(cache + CACHE_INDEX, 0);
  poke(cache + CACHE_HAS_POINTERS, 0);
  for (let block = Math.max(peek(cache + CACHE_CURSOR), peek(FIRST_BLOCK)); block < limit; block++) {
    poke(cache + CACHE_CURSOR, block);
    if (claim(block, sizeClass, phase)) {
      const slots = slotsIn(sizeClass);
      let taken = 0;
      if (hasMarks(block, (phase - 1) | 0)) {
        for (let index = 0; index < slots; index += 32) taken += countBits(~freeSlots(block, index, 32 + index, phase));
      }
      add(CLAIMED, BLOCK_BYTES - taken * slotBytes(sizeClass));
      return true;
    }
    if (load(PHASE) !== phase) break;
  }
  return false;
}

/** A block can be had if nobody has claimed it since the last phase, and it is empty or already of this class. */
function claim(block: i32, state: i32, phase: i32): boolean {
  const last = (phase - 1) | 0;
  const old = loadPair(entryOf(block));
  const claimedAfter = upper();
  if (claimedAfter === last) return false;
  const isUsed = hasMarks(block, last);
  if (isUsed && ((old & ~HAS_POINTERS) !== state || state >= RUN_HEAD)) return false;
  raise(BLOCK_TOP, block + 1);
  return load(PHASE) === phase && casPair(entryOf(block), old, claimedAfter, isUsed ? old : state, last);
}

function isEmpty(block: i32, phase: i32): boolean {
  loadPair(entryOf(block));
  return upper() !== ((phase - 1) | 0) && !hasMarks(block, (phase - 1) | 0);
}

function takeRun(slot: i32, top: i32, blocks: i32, phase: i32): i32 {
  const cache = currentCache(RUN_HEAD, phase);
  const limit = blockLimit();
  let head = Math.max(peek(cache + CACHE_CURSOR), peek(FIRST_BLOCK));
  for (let block = head; head + blocks <= limit; block++) {
    if (!isEmpty(block, phase)) head = block + 1;
    else if (block + 1 === head + blocks) {
      if (claimRun(head, blocks, phase)) {
        if (!publish(slot, top, head << BLOCK_SHIFT, phase)) return 0;
        poke(cache + CACHE_CURSOR, head + blocks);
        countRun(blocks);
        observe(ALLOCATED, head << BLOCK_SHIFT, blocks << BLOCK_SHIFT);
        return head << BLOCK_SHIFT;
      }
      if (load(PHASE) !== phase) return 0;
      block = head;
      head++;
    }
  }
  return 0;
}

function claimRun(head: i32, blocks: i32, phase: i32): boolean {
  add(CLAIMED, blocks << BLOCK_SHIFT);
  for (let index = 0; index < blocks; index++) {
    const state = index === 0 ? (blocks << KIND_BITS) | RUN_HEAD : (index << KIND_BITS) | RUN_TAIL;
    if (!claim(head + index, state, phase)) return false;
  }
  return true;
}

const isCurrent = (cache: i32): boolean => load(cache + CACHE_PHASE) === (load(PHASE) & ~1);

/** What the last phase found alive, and all that has been allocated since. */
export const census = (inBytes: boolean): i32 =>
  loadPair(inBytes ? LIVE_BYTES : LIVE_OBJECTS) + tally(inBytes, isCurrent);
