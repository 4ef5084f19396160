// Cohen, "Every Data Structure Deserves Lock-Free Memory Reclamation". Reads are optimistic: compiled code checks the
// phase number before it uses what it read, and starts again from its last checkpoint if a collection has begun. Before
// it writes, it publishes its live pointers in a frame and checks once more.
//
// Invariant: a thread acts only on values that it read while the phase number stayed even and unchanged, and writes only
// to and with objects that were roots before any later phase began.

import { clear } from "../kernel/blocks.js";
import { collectAfter, finishPhases } from "../kernel/collector.js";
import { READ_GUARD, settle, swapCell } from "../kernel/dcas.js";
import { RESTARTED } from "../kernel/events.js";
import { SLOTS_TOP } from "../kernel/layout.js";
import { isMarking, PHASE } from "../kernel/marks.js";
import * as memory from "../kernel/memory.js";
import type { i32 } from "../kernel/memory.js";
import { initialise } from "../kernel/objects.js";
import { abandon } from "../kernel/registry.js";
import { closeFrame, popCells } from "../kernel/stacks.js";
import { allocateIn } from "../kernel/sweeper.js";
import { ANCHOR_TARGET, isDescriptor, WORD_ARRAY_CLASS } from "../kernel/words.js";

export { casCell as cas, dcasCells as dcas } from "../kernel/dcas.js";
export { poke as init, poke as keep, poke as publish } from "../kernel/memory.js";
/** The frame may be cleared next, so this store must be seen first. */
export { store as pin } from "../kernel/memory.js";
export { census, commit } from "../kernel/sweeper.js";

export const HEADER_BYTES = 0;
export const CELL_BYTES = 4;

/** Starts a run of reads, and returns the number to validate them against. */
export function begin(): i32 {
  memory.observe(RESTARTED, 0, 0);
  const phase = memory.load(PHASE);
  return isMarking(phase) ? finishPhases() : phase;
}

export const isStale = (phase: i32): boolean => memory.load(PHASE) !== phase;

/** For a cell that a DCAS may be working on. Other cells need only an atomic load. */
export function load(cell: i32, phase: i32): i32 {
  const word = memory.load(cell);
  return isDescriptor(word) ? loadAfterHelping(cell, phase) : word;
}

/** @cold */
function loadAfterHelping(cell: i32, phase: i32): i32 {
  // Helping writes to the cell, so its object must be a root.
  memory.exchange(memory.self() + READ_GUARD, cell);
  const word = isStale(phase) ? 0 : settle(cell);
  memory.store(memory.self() + READ_GUARD, 0);
  return word;
}

export function store(cell: i32, next: i32): void {
  swapCell(cell, next);
}

/** The new object is published in `slot`, which lies below `top`. */
export function allocate(slot: i32, top: i32, classId: i32, bytes: i32): i32 {
  const object = allocateIn(slot, top, bytes, classId >= WORD_ARRAY_CLASS);
  initialise(object, classId, bytes);
  return object;
}

export const upgrade = (anchor: i32): i32 => memory.load(anchor + ANCHOR_TARGET);

/** An operation that never came to write has published nothing. */
export function leave(frame: i32, bytes: i32): void {
  if (memory.peek(memory.self() + SLOTS_TOP) !== frame) closeFrame(frame, bytes);
}

/**
 * `leave` for an entry. Each pointer that outlives it was handed over by an atomic write, so the load here is enough to
 * keep the clearing behind them all. `frame` is 0 if it never came to write.
 */
export function finish(frame: i32, bytes: i32): void {
  if (frame === 0 || memory.load(memory.self() + SLOTS_TOP) === frame) return;
  clear(frame, bytes);
  memory.poke(memory.self() + SLOTS_TOP, frame);
}

export function immortalise(_object: i32): void {}
export const collect = (): void => collectAfter(finishPhases());
export const empty = (cell: i32): void => memory.store(cell, 0);
const forget = (cell: i32): void => memory.poke(cell, 0);
export const unwind = (mark: i32): void => popCells(mark, forget);
export const recover = (): void => abandon(empty);
