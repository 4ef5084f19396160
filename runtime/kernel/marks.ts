// The mark table of Free Access. Sixteen slots share a pair of words: the phase that wrote the pair, and two bits a
// slot, marked and scanned. A block's entry records the last phase that marked anything in it.
//
// Invariant: bits count only in the phase that their pair names, so nothing is ever cleared. Within a phase bits only
// go up. A thread replaces another phase's pair only if it saw its own phase still running after it read that pair, so
// a marker left over from an old phase cannot erase a newer mark.

import { bitmapOf, entryOf, KIND_BITS } from "./blocks.js";
import { CLOCK, SCHEME_CONTROL } from "./layout.js";
import { cas, casPair, type i32, load, loadPair, upper } from "./memory.js";

/** Odd while marking, even in between. */
export const PHASE = CLOCK;
/** Bytes handed to threads since the last phase. */
export const CLAIMED = SCHEME_CONTROL;
/** Two pairs: what the last phase found alive, and that phase. */
export const LIVE_OBJECTS = SCHEME_CONTROL + 8;
export const LIVE_BYTES = SCHEME_CONTROL + 16;

/** A block's entry starts with a pair: its state, and the phase after which a thread claimed it. */
export const MARKED_IN = 8;
/** In the state of a block of slots: some object in it can point to others. Other blocks need no scanning. */
export const HAS_POINTERS = 1 << KIND_BITS;
export const SLOTS_PER_PAIR = 16;
export const MARKED = 0xffff;

export const pairOf = (block: i32, index: i32): i32 => bitmapOf(block) + (index >> 4) * 8;
export const isMarking = (phase: i32): boolean => (phase & 1) !== 0;
export const hasMarks = (block: i32, phase: i32): boolean => load(entryOf(block) + MARKED_IN) === phase;

/** Marked bits in the low half and scanned bits in the high half, as of `phase`. */
export function bitsIn(pair: i32, phase: i32): i32 {
  const bits = loadPair(pair);
  return upper() === phase ? bits : 0;
}

export const unscanned = (bits: i32): i32 => bits & ~(bits >>> 16) & MARKED;

export function flagBlock(block: i32, phase: i32): void {
  const flag = entryOf(block) + MARKED_IN;
  for (let seen = load(flag); seen !== phase; seen = load(flag)) {
    if (load(PHASE) !== phase || cas(flag, seen, phase)) return;
  }
}

/** Returns true if this made work that nobody else has in hand. */
export function setMark(block: i32, index: i32, phase: i32): boolean {
  const pair = pairOf(block, index);
  const bit = 1 << (index & 15);
  for (;;) {
    const bits = loadPair(pair);
    const version = upper();
    if (version === phase) {
      if ((bits & bit) !== 0) return false;
      if (casPair(pair, bits, phase, bits | bit, phase)) return unscanned(bits) === 0;
    } else {
      flagBlock(block, phase);
      if (load(PHASE) !== phase) return false;
      if (casPair(pair, bits, version, bit, phase)) return true;
    }
  }
}

/** Returns the slots of the pair that are still to be scanned. */
export function setScanned(pair: i32, slots: i32, phase: i32): i32 {
  for (;;) {
    const bits = loadPair(pair);
    if (upper() !== phase) return 0;
    const next = bits | (slots << 16);
    if (next === bits || casPair(pair, bits, phase, next, phase)) return unscanned(next);
  }
}

export function recordTotal(pair: i32, total: i32, phase: i32): void {
  for (;;) {
    const old = loadPair(pair);
    const version = upper();
    if (load(PHASE) !== phase || casPair(pair, old, version, total, phase)) return;
  }
}
