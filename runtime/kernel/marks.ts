// The two mark tables of Free Access: a cycle writes one while the allocator reads the other. Sixteen slots share a pair
// of words: the cycle that wrote the pair, and two bits a slot, marked and scanned. A slot is grey with the first and
// black with both. A block's entry records, for each table, the last cycle that marked anything in it.
//
// Invariant: bits count only in the cycle that their pair names, so nothing is ever cleared. Within a cycle bits only
// go up. A thread replaces another cycle's pair only if it saw its own cycle still running after it read that pair, so
// a marker left over from an old cycle cannot erase a newer mark.

import { BITMAP_BYTES, BLOCK_BYTES, BLOCK_SHIFT, entryOf, KIND, KIND_BITS, RUN_HEAD, slotBytes } from "./blocks.js";
import { MARK_TABLES } from "./layout.js";
import { cas, casPair, divide, type i32, load, loadPair, peek, upper } from "./memory.js";
import { isRunning, parityOf } from "./stages.js";

/** A block's entry starts with a pair: its state, and the cycle after which a thread claimed it. Two words follow. */
export const MARKED_IN = 8;
/** In the state of a block of slots: some object in it can point to others. Other blocks need no scanning. */
export const HAS_POINTERS = 1 << KIND_BITS;
export const SLOTS_PER_PAIR = 16;
export const MARKED = 0xffff;
/** Anchors have a size class to themselves, so that the collector knows them by their block. */
export const ANCHORS = 1;

export const stateOf = (block: i32): i32 => loadPair(entryOf(block));
export const pairOf = (block: i32, index: i32, cycle: i32): i32 =>
  peek(MARK_TABLES + parityOf(cycle)) + block * BITMAP_BYTES + (index >> 4) * 8;
export const hasMarks = (block: i32, cycle: i32): boolean =>
  load(entryOf(block) + MARKED_IN + parityOf(cycle)) === cycle;

/** Marked bits in the low half and scanned bits in the high half, as of `cycle`. */
export function bitsIn(pair: i32, cycle: i32): i32 {
  const bits = loadPair(pair);
  return upper() === cycle ? bits : 0;
}

export const greyIn = (bits: i32): i32 => bits & ~(bits >>> 16) & MARKED;
export const asBlack = (slots: i32): i32 => (slots & MARKED) | (slots << 16);

/** An object's bits, as if it were the first of its pair. */
export function bitsOf(object: i32, cycle: i32): i32 {
  const block = object >> BLOCK_SHIFT;
  const kind = stateOf(block) & KIND;
  const index = kind === 0 || kind >= RUN_HEAD ? 0 : divide(object & (BLOCK_BYTES - 1), slotBytes(kind));
  return (bitsIn(pairOf(block, index, cycle), cycle) >> (index & 15)) & asBlack(1);
}

/** @cold */
function flagBlock(block: i32, cycle: i32): void {
  const flag = entryOf(block) + MARKED_IN + parityOf(cycle);
  for (let seen = load(flag); seen !== cycle; seen = load(flag)) {
    if (!isRunning(cycle) || cas(flag, seen, cycle)) return;
  }
}

/**
 * Sets bits in the pair of a slot, and returns those that it had. If the cycle is over, it may return all of them.
 * @inline
 */
export function setBits(block: i32, index: i32, wanted: i32, cycle: i32): i32 {
  const pair = pairOf(block, index, cycle);
  for (;;) {
    const bits = loadPair(pair);
    const version = upper();
    if (version === cycle) {
      if ((bits | wanted) === bits || casPair(pair, bits, cycle, bits | wanted, cycle)) return bits;
    } else {
      flagBlock(block, cycle);
      if (!isRunning(cycle)) return -1;
      if (casPair(pair, bits, version, wanted, cycle)) return 0;
    }
  }
}

/** Makes grey slots black, and returns the slots of the pair that are grey then. */
export function setScanned(pair: i32, slots: i32, cycle: i32): i32 {
  for (;;) {
    const bits = loadPair(pair);
    if (upper() !== cycle) return 0;
    const next = bits | (slots << 16);
    if (next === bits || casPair(pair, bits, cycle, next, cycle)) return greyIn(next);
  }
}
