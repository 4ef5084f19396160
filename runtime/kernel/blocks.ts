// Blocks and size classes, shared by both allocators. A block is cut into equal slots; an object too large for that
// takes a run of whole blocks.
//
// Invariant: a block at or above BLOCK_TOP has never been used, so its table entry and bitmap are zero.

import { BITMAPS, BLOCK_LIMIT, BLOCK_TABLE, CACHE_BYTES, CACHES, MAY_USE_RESERVE, RESERVE_BLOCK } from "./layout.js";
import { divide, type i32, peek, poke, pokeFloat, self } from "./memory.js";

export const BLOCK_SHIFT = 12;
export const BLOCK_BYTES = 1 << BLOCK_SHIFT;
export const ENTRY_BYTES = 16;
export const BITMAP_BYTES = 128;
export const LARGEST_SLOT = BLOCK_BYTES / 2;

// The low byte of a block's state is its size class, or one of these.
export const RUN_HEAD = 29;
export const RUN_TAIL = 30;
export const KIND = 0xff;
/** Above it: slots in use, a run's length, or the distance back to a run's head. */
export const KIND_BITS = 8;

export const headState = (blocks: i32): i32 => (blocks << KIND_BITS) | RUN_HEAD;
export const tailState = (distance: i32): i32 => (distance << KIND_BITS) | RUN_TAIL;

/** Classes step by 8 bytes up to 64, then by quarters of each power of two. */
export function sizeClassOf(bytes: i32): i32 {
  if (bytes <= 64) return (bytes + 7) >> 3;
  const shift = 29 - Math.clz32(bytes - 1);
  return ((bytes - 1) >> shift) + 4 * shift - 11;
}

/** Class 1 has slots of the minimum size too: it keeps weak anchors apart, where the collector can find them. */
export function slotBytes(sizeClass: i32): i32 {
  if (sizeClass <= 8) return sizeClass === 1 ? 16 : sizeClass << 3;
  return (((sizeClass - 9) & 3) + 5) << (((sizeClass - 9) >> 2) + 4);
}

export const slotsIn = (sizeClass: i32): i32 => divide(BLOCK_BYTES, slotBytes(sizeClass));
export const blocksFor = (bytes: i32): i32 => ((bytes - 1) >> BLOCK_SHIFT) + 1;
export const entryOf = (block: i32): i32 => peek(BLOCK_TABLE) + block * ENTRY_BYTES;
export const bitmapOf = (block: i32): i32 => peek(BITMAPS) + block * BITMAP_BYTES;
export const cacheOf = (thread: i32, sizeClass: i32): i32 => thread + CACHES + sizeClass * CACHE_BYTES;

// The part of a thread's cache that both allocators share: free slots as bits, and where to look for more.
export const CACHE_BITS = 0;
export const CACHE_BASE = 4;
export const CACHE_CURSOR = 8;
/** Only where objects are freed one by one. In the cache of RUN_HEAD this counts objects too, and CACHE_BASE counts their blocks. */
export const CACHE_ALLOCATED = 12;

/** The lowest `count` bits, for any count. */
export const lowMask = (count: i32): i32 => (count >= 32 ? -1 : count <= 0 ? 0 : ~(-1 << count));

export function countBits(bits: i32): i32 {
  const twos = (bits - ((bits >> 1) & 0x55555555)) | 0;
  const fours = (twos & 0x33333333) + ((twos >> 2) & 0x33333333);
  return Math.imul((fours + (fours >> 4)) & 0x0f0f0f0f, 0x01010101) >> 24;
}

export const blockLimit = (): i32 => peek(peek(self() + MAY_USE_RESERVE) === 0 ? RESERVE_BLOCK : BLOCK_LIMIT);

export function countAllocation(cache: i32, change: i32): void {
  poke(cache + CACHE_ALLOCATED, (peek(cache + CACHE_ALLOCATED) + change) | 0);
}

export function countRun(blocks: i32): void {
  const cache = cacheOf(self(), RUN_HEAD);
  countAllocation(cache, blocks > 0 ? 1 : -1);
  poke(cache + CACHE_BASE, (peek(cache + CACHE_BASE) + blocks) | 0);
}

export function clear(start: i32, bytes: i32): void {
  for (let offset = 0; offset < bytes; offset += 8) pokeFloat(start + offset, 0);
}
