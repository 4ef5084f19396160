// The allocator of the schemes that free objects one by one. A block's state counts its slots in use, and its bitmap
// says which they are. Reserving before picking follows Michael, "Scalable Lock-Free Dynamic Memory Allocation".
//
// Invariant: a block's count is at least the number of bits set in its bitmap. So a thread that has raised the count
// will find clear bits, and a block whose count is zero is empty and may become any class, or part of a run.
//
// A thread that stops between two steps leaves a count too high: it loses at most one bitmap word of slots, or one run.

import {
  bitmapOf,
  BLOCK_BYTES,
  BLOCK_SHIFT,
  blockLimit,
  blocksFor,
  CACHE_BASE,
  CACHE_BITS,
  CACHE_CURSOR,
  cacheOf,
  countAllocation,
  countBits,
  countRun,
  entryOf,
  headState,
  KIND,
  KIND_BITS,
  LARGEST_SLOT,
  lowMask,
  RUN_HEAD,
  sizeClassOf,
  slotBytes,
  slotsIn,
  tailState,
} from "./blocks.js";
import { ALLOCATED, FREED } from "./events.js";
import { BATCH, BLOCK_TOP, FIRST_BLOCK, raise, RESERVE_BLOCK, RUN_CURSOR } from "./layout.js";
import { add, cas, divide, type i32, load, observe, peek, poke, self, store, trailingZeros } from "./memory.js";

/** Slots that this thread freed, linked through their first word: the warmest memory there is. */
const CACHE_FREED = 16;
const CACHE_FREED_BYTES = 20;
/** Blocks found with room since the cursor last wrapped. */
const CACHE_FOUND = 24;
const FREED_BYTES_PER_BATCH = 64;
/** A search through all blocks must pay for itself: it starts over only after one block in this many had room. */
const BLOCKS_PER_FIND = 8;

/** Returns 0 if the heap has no room. */
export function tryAllocate(bytes: i32): i32 {
  if (bytes > LARGEST_SLOT) return allocateRun(blocksFor(bytes));
  const sizeClass = sizeClassOf(bytes);
  const size = slotBytes(sizeClass);
  const cache = cacheOf(self(), sizeClass);
  let slot = peek(cache + CACHE_FREED);
  if (slot !== 0) {
    poke(cache + CACHE_FREED, peek(slot));
    poke(cache + CACHE_FREED_BYTES, peek(cache + CACHE_FREED_BYTES) - size);
  } else {
    if (peek(cache + CACHE_BITS) === 0 && !refill(cache, sizeClass)) return 0;
    const bits = peek(cache + CACHE_BITS);
    poke(cache + CACHE_BITS, bits & (bits - 1));
    slot = peek(cache + CACHE_BASE) + trailingZeros(bits) * size;
  }
  countAllocation(cache, 1);
  observe(ALLOCATED, slot, size);
  return slot;
}

/** @cold */
function refill(cache: i32, sizeClass: i32): boolean {
  const first = peek(FIRST_BLOCK);
  const limit = blockLimit();
  let block = Math.max(peek(cache + CACHE_CURSOR), first);
  let searchedAll = block === first;
  for (;;) {
    const top = load(BLOCK_TOP);
    if (block >= Math.min(top, limit)) {
      const worthwhile = peek(cache + CACHE_FOUND) * BLOCKS_PER_FIND >= top - first;
      if (!searchedAll && (worthwhile || block >= limit)) {
        poke(cache + CACHE_FOUND, 0);
        block = first;
        searchedAll = true;
        continue;
      }
      if (block >= limit) return false;
      raise(BLOCK_TOP, block + 1);
    }
    if (reserve(cache, block, sizeClass)) {
      if (block !== peek(cache + CACHE_CURSOR)) poke(cache + CACHE_FOUND, peek(cache + CACHE_FOUND) + 1);
      poke(cache + CACHE_CURSOR, block);
      return true;
    }
    block++;
  }
}

function reserve(cache: i32, block: i32, sizeClass: i32): boolean {
  const entry = entryOf(block);
  for (;;) {
    const state = load(entry);
    const used = state >> KIND_BITS;
    if (used !== 0 && (state & KIND) !== sizeClass) return false;
    const wanted = Math.min(slotsIn(sizeClass) - used, Math.min(peek(BATCH), 32));
    if (wanted === 0) return false;
    if (cas(entry, state, ((used + wanted) << KIND_BITS) | sizeClass)) {
      const surplus = wanted - pickSlots(cache, block, sizeClass, wanted);
      if (surplus !== 0) add(entry, -surplus << KIND_BITS);
      return true;
    }
  }
}

/** Takes up to `wanted` slots, all from one bitmap word, and returns how many. */
function pickSlots(cache: i32, block: i32, sizeClass: i32, wanted: i32): i32 {
  const slots = slotsIn(sizeClass);
  for (let index = 0; ; index = index + 32 < slots ? index + 32 : 0) {
    const word = bitmapOf(block) + (index >> 3);
    const used = load(word);
    const free = ~used & lowMask(slots - index);
    let left = free;
    for (let count = 0; count < wanted && left !== 0; count++) left &= left - 1;
    const picked = free ^ left;
    if (picked !== 0 && cas(word, used, used | picked)) {
      poke(cache + CACHE_BASE, (block << BLOCK_SHIFT) + index * slotBytes(sizeClass));
      poke(cache + CACHE_BITS, picked);
      return countBits(picked);
    }
  }
}

/** @cold */
function allocateRun(blocks: i32): i32 {
  const first = peek(FIRST_BLOCK);
  const top = load(BLOCK_TOP);
  // Resuming keeps a series of allocations linear. Starting over now and then finds what was freed behind the cursor.
  const cursor = Math.max(peek(self() + RUN_CURSOR), first);
  const cache = cacheOf(self(), RUN_HEAD);
  const taken = peek(cache + CACHE_FOUND) + blocks;
  const again = taken * BLOCKS_PER_FIND >= top - first;
  poke(cache + CACHE_FOUND, again ? 0 : taken);
  let head = again ? 0 : findRun(cursor, blocks);
  if (head === 0) head = findRun(first, blocks);
  if (head === 0) return 0;
  poke(self() + RUN_CURSOR, head + blocks);
  countRun(blocks);
  observe(ALLOCATED, head << BLOCK_SHIFT, blocks << BLOCK_SHIFT);
  return head << BLOCK_SHIFT;
}

function findRun(from: i32, blocks: i32): i32 {
  const limit = blockLimit();
  let head = from;
  for (let block = head; head + blocks <= limit; block++) {
    if (load(entryOf(block)) >> KIND_BITS !== 0) head = block + 1;
    else if (block + 1 === head + blocks) {
      raise(BLOCK_TOP, block + 1);
      if (claimRun(head, blocks)) return head;
      block = head;
      head++;
    }
  }
  return 0;
}

function claimRun(head: i32, blocks: i32): boolean {
  for (let index = 0; index < blocks; index++) {
    const state = load(entryOf(head + index));
    const claim = index === 0 ? headState(blocks) : tailState(index);
    if (state >> KIND_BITS !== 0 || !cas(entryOf(head + index), state, claim)) {
      releaseRun(head, index);
      return false;
    }
  }
  return true;
}

/** @cold */
function releaseRun(head: i32, blocks: i32): void {
  for (let index = blocks - 1; index >= 0; index--) store(entryOf(head + index), 0);
}

/** The size of an allocated slot or run. */
export function sizeOf(slot: i32): i32 {
  const state = load(entryOf(slot >> BLOCK_SHIFT));
  return (state & KIND) === RUN_HEAD ? (state >> KIND_BITS) << BLOCK_SHIFT : slotBytes(state & KIND);
}

export function free(slot: i32, size: i32): void {
  observe(FREED, slot, size);
  if (size > LARGEST_SLOT) {
    countRun(-(size >> BLOCK_SHIFT));
    releaseRun(slot >> BLOCK_SHIFT, size >> BLOCK_SHIFT);
    return;
  }
  const cache = cacheOf(self(), sizeClassOf(size));
  countAllocation(cache, -1);
  const cached = peek(cache + CACHE_FREED_BYTES) + size;
  if (cached > (peek(BATCH) - 1) * FREED_BYTES_PER_BATCH || slot >> BLOCK_SHIFT >= peek(RESERVE_BLOCK)) {
    giveBack(slot, size, 1);
    return;
  }
  poke(slot, peek(cache + CACHE_FREED));
  poke(cache + CACHE_FREED, slot);
  poke(cache + CACHE_FREED_BYTES, cached);
}

/**
 * Returns the slots that `bits` names, counting from `base`, to their block.
 * @cold
 */
function giveBack(base: i32, size: i32, bits: i32): void {
  const block = base >> BLOCK_SHIFT;
  const index = divide(base & (BLOCK_BYTES - 1), size);
  add(bitmapOf(block) + (index >> 5) * 4, -(bits << (index & 31)) | 0);
  add(entryOf(block), -countBits(bits) << KIND_BITS);
}

/** Makes every slot that this thread has cached available to all threads and all sizes. */
export function flushCaches(): void {
  for (let sizeClass = 2; sizeClass < RUN_HEAD; sizeClass++) {
    const cache = cacheOf(self(), sizeClass);
    const bits = peek(cache + CACHE_BITS);
    poke(cache + CACHE_BITS, 0);
    if (bits !== 0) giveBack(peek(cache + CACHE_BASE), slotBytes(sizeClass), bits);
    for (let slot = peek(cache + CACHE_FREED); slot !== 0; slot = peek(cache + CACHE_FREED)) {
      poke(cache + CACHE_FREED, peek(slot));
      giveBack(slot, slotBytes(sizeClass), 1);
    }
    poke(cache + CACHE_FREED_BYTES, 0);
    poke(cache + CACHE_CURSOR, 0);
  }
}
