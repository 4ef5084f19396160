// Follows pointers for Free Access, without recursion.
//
// Invariant: a slot's scanned bit is set only after everything it points to is marked. Unfinished work is therefore
// always visible in the mark table; the private stack here is only a shortcut to it, and may be lost or overflow.
//
// Any address may come in, and any slot may hold anything: a frame is read before its owner validates it, and a stopped
// tracer wakes among reused memory. Everything is bounds-checked, and the worst outcome is garbage kept for a phase.

import {
  BITMAP_BYTES,
  BLOCK_BYTES,
  BLOCK_SHIFT,
  entryOf,
  KIND,
  KIND_BITS,
  RUN_HEAD,
  RUN_TAIL,
  slotBytes,
} from "./blocks.js";
import {
  BITMAPS,
  BLOCK_LIMIT,
  CLASS_COUNT,
  CLASS_OFFSETS,
  CLASS_REFERENCES,
  FIRST_BLOCK,
  SCHEME_STATE,
  SCRATCH,
  SCRATCH_BYTES,
} from "./layout.js";
import { bitsIn, flagBlock, HAS_POINTERS, pairOf, setMark, setScanned, SLOTS_PER_PAIR, unscanned } from "./marks.js";
import { divide, type i32, load, loadPair, peek, poke, self, trailingZeros } from "./memory.js";
import { describe } from "./objects.js";
import { DESCRIPTOR, ELEMENTS, LENGTH, WORD_ARRAY_CLASS } from "./words.js";

const STACK_DEPTH = SCHEME_STATE;

export const stateOf = (block: i32): i32 => loadPair(entryOf(block));
const isBlock = (block: i32): boolean => block >= peek(FIRST_BLOCK) && block < peek(BLOCK_LIMIT);

/** Marks the slot that `address` lies in. */
export function shade(address: i32, phase: i32): void {
  let block = address >> BLOCK_SHIFT;
  if (!isBlock(block)) return;
  const state = stateOf(block);
  const kind = state & KIND;
  let index = 0;
  if (kind === RUN_TAIL) block -= state >> KIND_BITS;
  else if (kind === 0) return;
  else if (kind !== RUN_HEAD) index = divide(address & (BLOCK_BYTES - 1), slotBytes(kind));
  if (!setMark(block, index, phase)) return;
  const depth = peek(self() + STACK_DEPTH);
  if (depth < SCRATCH_BYTES) {
    poke(self() + SCRATCH + depth, pairOf(block, index));
    poke(self() + STACK_DEPTH, depth + 4);
  }
}

/** What a DCAS hides behind a descriptor is in its owner's frame or a helper's guard. */
export function shadeCell(cell: i32, phase: i32): void {
  const word = load(cell);
  if ((word & DESCRIPTOR) === 0) shade(word, phase);
}

export function isMarked(object: i32, phase: i32): boolean {
  const block = object >> BLOCK_SHIFT;
  if (!isBlock(block)) return true;
  const kind = stateOf(block) & KIND;
  const index = kind === 0 || kind >= RUN_HEAD ? 0 : divide(object & (BLOCK_BYTES - 1), slotBytes(kind));
  return ((bitsIn(pairOf(block, index), phase) >> (index & 15)) & 1) !== 0;
}

export const forgetWork = (): void => poke(self() + STACK_DEPTH, 0);

export function drainWork(phase: i32): void {
  for (let depth = peek(self() + STACK_DEPTH); depth > 0; depth = peek(self() + STACK_DEPTH)) {
    poke(self() + STACK_DEPTH, depth - 4);
    scanPair(peek(self() + SCRATCH + depth - 4), phase);
  }
}

export function scanPair(pair: i32, phase: i32): void {
  const offset = pair - peek(BITMAPS);
  const block = divide(offset, BITMAP_BYTES);
  const firstIndex = ((offset & (BITMAP_BYTES - 1)) >> 3) * SLOTS_PER_PAIR;
  let slots = unscanned(bitsIn(pair, phase));
  while (slots !== 0) {
    const state = stateOf(block);
    const kind = state & KIND;
    if (kind === RUN_HEAD) scanRun(block, state >> KIND_BITS, phase);
    else if (kind !== RUN_TAIL && (state & HAS_POINTERS) !== 0) {
      const size = slotBytes(kind);
      for (let rest = slots; rest !== 0; rest &= rest - 1) {
        const start = (firstIndex + trailingZeros(rest)) * size;
        if (start + size <= BLOCK_BYTES) scanObject((block << BLOCK_SHIFT) + start, size, phase);
      }
    }
    slots = setScanned(pair, slots, phase);
  }
}

function scanRun(head: i32, blocks: i32, phase: i32): void {
  for (let index = 1; index < blocks; index++) flagBlock(head + index, phase);
  scanObject(head << BLOCK_SHIFT, blocks << BLOCK_SHIFT, phase);
}

function scanObject(object: i32, size: i32, phase: i32): void {
  const classId = load(object);
  if (classId === WORD_ARRAY_CLASS) {
    const length = Math.min(load(object + LENGTH), (size - ELEMENTS) >> 2);
    for (let index = 0; index < length; index++) shadeCell(object + ELEMENTS + 4 * index, phase);
  } else if (classId > 0 && classId < peek(CLASS_COUNT)) {
    const description = describe(classId);
    for (let index = peek(description + CLASS_REFERENCES) - 1; index >= 0; index--) {
      const offset = peek(description + CLASS_OFFSETS + 4 * index);
      if (offset < size) shadeCell(object + offset, phase);
    }
  }
}
