// The allocator of Free Access, which sweeps as it goes: a thread takes the unmarked slots of a block that it has claimed,
// 32 at a time. Each refill pays for a slice of the cycle that is running. claims.ts has the rules.
//
// Invariant: the slots in a cache are this thread's until the next snapshot. During a cycle they are black, so they stay
// its own when that cycle ends.

import {
  BLOCK_BYTES,
  BLOCK_SHIFT,
  blockLimit,
  blocksFor,
  CACHE_BASE,
  CACHE_BITS,
  CACHE_CURSOR,
  cacheOf,
  countBits,
  entryOf,
  LARGEST_SLOT,
  lowMask,
  RUN_HEAD,
  sizeClassOf,
  slotBytes,
  slotsIn,
} from "./blocks.js";
import { blockAfter, CACHE_INDEX, CACHE_PHASE, cacheFor, claim, publish } from "./claims.js";
import { collect, finishCycle, startCycle, trace } from "./collector.js";
import { ALLOCATED, HEAP_FULL } from "./events.js";
import { BLOCK_TOP, FIRST_BLOCK, firstThread, nextThread, THREAD_TOP } from "./layout.js";
import { count, IN_BYTES, openPage, pageOf, TAKEN, total, TRACED } from "./ledger.js";
import { asBlack, bitsIn, HAS_POINTERS, hasMarks, MARKED, pairOf, setBits, SLOTS_PER_PAIR } from "./marks.js";
import {
  casPair,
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
import { claimed, dueFor, isDue, isFutile, isPaced, liveAtRecentStall, noteClaim } from "./pacing.js";
import { takeRun } from "./runs.js";
import { afterSnapshot } from "./snapshot.js";
import { cycleBefore, cycleOf, cycleOfPhase, IDLE, isRunning, partOf, PHASE, stageNow, STAGES } from "./stages.js";

/** Whether the block at the cursor is known to have HAS_POINTERS. */
const CACHE_HAS_POINTERS = 24;
const SLOTS_PER_REFILL = 2 * SLOTS_PER_PAIR;
/** Others may take all that a cycle frees before its starter gets any. */
const ATTEMPTS = 8;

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
  observe(ALLOCATED, object, slotBytes(sizeClass));
  return object;
}

/** @cold */
function allocateSlowly(slot: i32, top: i32, bytes: i32): i32 {
  let stage = stageNow();
  if (!isPaced()) {
    // The checker wants the earliest reuse, and also objects that are made in the middle of another thread's cycle.
    if (partOf(stage) === IDLE) collect();
    const object = allocateOrWait(slot, top, bytes);
    finishCycle(stage);
    return object;
  }
  if (partOf(stage) === IDLE && isDue()) {
    startCycle(stage);
    stage = (stage + 1) | 0;
  }
  if (partOf(stage) !== IDLE)
    trace(cycleOf(stage), dueFor(bytes > LARGEST_SLOT ? bytes : Math.min(SLOTS_PER_REFILL * bytes, BLOCK_BYTES)));
  return allocateOrWait(slot, top, bytes);
}

/**
 * If there is no room, it finishes the running cycle, and then runs whole ones.
 * @cold
 */
function allocateOrWait(slot: i32, top: i32, bytes: i32): i32 {
  let waits = 0;
  let collections = 0;
  let claimedBefore = 0;
  for (;;) {
    const stage = afterSnapshot();
    const phase = load(PHASE);
    if (stageNow() !== stage) continue;
    const stride = waits === 0 ? 1 : 0;
    let object = 0;
    if (bytes > LARGEST_SLOT) object = takeRun(slot, top, blocksFor(bytes), stride);
    else if (refill(sizeClassOf(bytes), phase, stage, stride)) object = takeCached(slot, top, sizeClassOf(bytes));
    if (object !== 0) return object;
    const liveBefore = liveAtRecentStall();
    if (stageNow() !== stage) continue;
    if (collections === ATTEMPTS || (collections > 0 && claimed() === claimedBefore)) fail(HEAP_FULL);
    claimedBefore = claimed();
    if (waits === 0 && liveBefore === 0 && partOf(stage) !== IDLE) finishCycle(stage);
    else {
      collect();
      collections++;
    }
    if (isFutile(waits === 0 ? liveBefore : 0)) fail(HEAP_FULL);
    waits++;
  }
}

function dropSlots(cache: i32, size: i32): void {
  const left = countBits(peek(cache + CACHE_BITS));
  const cycle = cycleOfPhase(peek(cache + CACHE_PHASE));
  poke(cache + CACHE_BITS, 0);
  if (peek(pageOf(self(), cycle)) === cycle) count(cycle, TAKEN, -left, -left * size);
}

/** Returns false if there is no room, or if the stage has changed. */
function refill(sizeClass: i32, phase: i32, stage: i32, stride: i32): boolean {
  const cache = cacheFor(sizeClass, stage);
  const size = slotBytes(sizeClass);
  const slots = slotsIn(sizeClass);
  if (peek(cache + CACHE_BITS) !== 0) dropSlots(cache, size);
  for (;;) {
    let index = peek(cache + CACHE_INDEX);
    if (index === 0 || index >= slots) {
      if (!claimBlock(cache, sizeClass, stage, stride)) return false;
      index = 0;
    }
    const block = peek(cache + CACHE_CURSOR);
    poke(cache + CACHE_INDEX, index + SLOTS_PER_REFILL);
    let free = freeSlots(block, index, slots, stage);
    if (!isPaced()) free &= -free;
    if (free !== 0 && partOf(stage) !== IDLE) {
      free = blacken(block, index, free, stage) | (blacken(block, index + SLOTS_PER_PAIR, free >> 16, stage) << 16);
      if (!isRunning(cycleOf(stage))) return false;
    }
    if (free !== 0) {
      const base = (block << BLOCK_SHIFT) + index * size;
      openPage(cycleOfPhase(phase));
      count(cycleOfPhase(phase), TAKEN, countBits(free), countBits(free) * size);
      poke(cache + CACHE_BASE, base);
      poke(cache + CACHE_PHASE, phase);
      poke(cache + CACHE_BITS, free);
      // A block that has just been reached is not in memory yet, and reading it first would fault twice.
      if (isPaced() && block + 1 < load(BLOCK_TOP)) warm(base, free, size);
      return true;
    }
  }
}

/**
 * Returns those of sixteen slots that this made black. One that a stale pointer has marked may yet be taken for an anchor.
 * @cold
 */
function blacken(block: i32, index: i32, slots: i32, stage: i32): i32 {
  return (slots & MARKED) === 0 ? 0 : slots & MARKED & ~setBits(block, index, asBlack(slots), cycleOf(stage));
}

/** Has the slots' cache misses overlap. Each would otherwise hold up the atomic write that publishes its object. */
function warm(base: i32, free: i32, size: i32): void {
  const end = base + (32 - Math.clz32(free)) * size;
  for (let address = base + trailingZeros(free) * size; address < end; address += 128) prefetch(address);
}

/** The unmarked ones of 32 slots. */
function freeSlots(block: i32, index: i32, slots: i32, stage: i32): i32 {
  const last = cycleBefore(stage);
  const low = bitsIn(pairOf(block, index, last), last) & MARKED;
  const high = bitsIn(pairOf(block, index + SLOTS_PER_PAIR, last), last) << 16;
  return ~(low | high) & lowMask(slots - index);
}

/** @cold */
function claimBlock(cache: i32, sizeClass: i32, stage: i32, stride: i32): boolean {
  const limit = blockLimit();
  // The index goes first: whoever inherits this cache must not take the next block for claimed.
  poke(cache + CACHE_INDEX, 0);
  poke(cache + CACHE_HAS_POINTERS, 0);
  const first = Math.max(peek(cache + CACHE_CURSOR), peek(FIRST_BLOCK));
  for (let block = first; block < limit; block = blockAfter(block, (block - first) * stride, stage)) {
    poke(cache + CACHE_CURSOR, block);
    if (claimForSlots(block, sizeClass, stage)) return true;
    if (cycleBefore(stageNow()) !== cycleBefore(stage)) break;
  }
  return false;
}

/** A block can be had if nobody has claimed it since the last cycle, and it is empty or has room in this class. */
function claimForSlots(block: i32, sizeClass: i32, stage: i32): boolean {
  const old = loadPair(entryOf(block));
  const claimedAfter = upper();
  if (claimedAfter === cycleBefore(stage)) return false;
  const isUsed = hasMarks(block, cycleBefore(stage));
  let bytes = BLOCK_BYTES;
  if (isUsed) {
    if ((old & ~HAS_POINTERS) !== sizeClass) return false;
    const slots = slotsIn(sizeClass);
    let free = 0;
    for (let index = 0; index < slots; index += SLOTS_PER_REFILL)
      free += countBits(freeSlots(block, index, slots, stage));
    bytes = free * slotBytes(sizeClass);
  }
  if (bytes === 0 || !claim(block, old, claimedAfter, isUsed ? old : sizeClass, stage)) return false;
  noteClaim(bytes);
  return true;
}

/** What the last cycle found alive, and all that has been allocated since its snapshot. */
export function census(inBytes: boolean): i32 {
  const last = cycleBefore(stageNow());
  const next = (last + STAGES) | 0;
  const column = inBytes ? IN_BYTES : 0;
  let sum = total(last, TRACED + column) + total(last, TAKEN + column) + total(next, TAKEN + column);
  for (let thread = firstThread(); thread < load(THREAD_TOP); thread = nextThread(thread)) {
    for (let sizeClass = 1; sizeClass < RUN_HEAD; sizeClass++) {
      const cache = cacheOf(thread, sizeClass);
      const cycle = cycleOfPhase(load(cache + CACHE_PHASE));
      if (cycle === last || cycle === next)
        sum -= countBits(load(cache + CACHE_BITS)) * (inBytes ? slotBytes(sizeClass) : 1);
    }
  }
  return sum;
}
