// What the reference-counting schemes share. Each passes in its own way to change a count.
//
// Invariant: an object's count is never below the number of references to it. It is raised before a reference is
// published and lowered after one is removed, so a thread that stops in between leaks and never corrupts.

import { flushCaches, tryAllocate } from "./allocator.js";
import { isLent } from "./blobs.js";
import { casCell, dcasCells, read, READ_GUARD, swapCell } from "./dcas.js";
import { HEAP_FULL } from "./events.js";
import { emptyLimbo, liberate, LINK } from "./guards.js";
import { exchange, fail, type i32, load, peek, poke, self, store } from "./memory.js";
import { anchorOf, initialise, referenceAt, referenceCount } from "./objects.js";
import { ANCHOR_TARGET, isObject, TAG, untagged } from "./words.js";

/** A count word with this bit set belongs to a dead object, and says how many of its references have been dropped. */
export const DEAD = 1 << 31;

/** A local can hold a lent argument, which has no count. */
export const hasCount = (word: i32): boolean => isObject(word) && !isLent(word);

/** Returns an object whose count is still to be set. */
export function allocateCounted(classId: i32, bytes: i32, header: i32, collect: () => void): i32 {
  let slot = tryAllocate(header + bytes);
  if (slot === 0) {
    collect();
    slot = tryAllocate(header + bytes);
    if (slot === 0) fail(HEAP_FULL);
  }
  initialise(slot + header, classId, bytes);
  return slot + header;
}

/**
 * Passes this thread's dead objects and cached slots on to everyone.
 * @cold
 */
export function returnMemory(): void {
  emptyLimbo();
  flushCaches();
}

export function storeCounted(cell: i32, next: i32, retain: (word: i32) => void, release: (word: i32) => void): void {
  retain(next);
  release(swapCell(cell, next));
}

/** A store to a cell that no other thread can see. */
export function keepCounted(
  cell: i32,
  next: i32,
  init: (cell: i32, word: i32) => void,
  replace: (cell: i32, word: i32) => void,
): void {
  if (isObject(peek(cell))) replace(cell, next);
  else init(cell, next);
}

/** Changing only the tag leaves the counts as they are. */
export const isRetagging = (expected: i32, next: i32): boolean => ((expected ^ next) & ~TAG) === 0;

/** `undo` takes back a count while the caller still holds the object. */
export function casCounted(
  cell: i32,
  expected: i32,
  next: i32,
  retain: (word: i32) => void,
  release: (word: i32) => void,
  undo: (word: i32) => void,
): boolean {
  if (isRetagging(expected, next)) return casCell(cell, expected, next);
  retain(next);
  const swapped = casCell(cell, expected, next);
  if (swapped) release(expected);
  else undo(next);
  return swapped;
}

export function dcasCounted(
  a: i32,
  b: i32,
  oldA: i32,
  oldB: i32,
  newA: i32,
  newB: i32,
  retain: (word: i32) => void,
  release: (word: i32) => void,
): boolean {
  retain(newA);
  retain(newB);
  const swapped = dcasCells(a, b, oldA, oldB, newA, newB);
  release(swapped ? oldA : newA);
  release(swapped ? oldB : newB);
  return swapped;
}

/** Makes weak references to a dead object read null. It must come before the object lets go of its anchor. */
export function severAnchor(object: i32): void {
  const anchor = anchorOf(object);
  if (anchor !== 0) store(anchor + ANCHOR_TARGET, 0);
}

/** Returns the anchor's target with a count taken, or 0 if it is dead. */
export function upgradeCounted(anchor: i32, tryRetain: (object: i32) => boolean): i32 {
  const target = load(anchor + ANCHOR_TARGET);
  if (target === 0) return 0;
  exchange(self() + READ_GUARD, target);
  const alive = load(anchor + ANCHOR_TARGET) === target && tryRetain(target);
  store(self() + READ_GUARD, 0);
  return alive ? target : 0;
}

/** The object that a cell of a dead object points to, or 0. */
export function childIn(cell: i32): i32 {
  const word = read(cell);
  return isObject(word) ? untagged(word) : 0;
}

/**
 * Frees a dead object and all that dies with it. `drop` gives up one cell, and returns its object if that died.
 * @cold
 */
export function bury(dead: i32, header: i32, drop: (cell: i32) => i32): void {
  // The work list runs through the dead objects themselves, so a chain of any length needs no stack.
  let pending = 0;
  let object = dead;
  for (;;) {
    severAnchor(object);
    const references = referenceCount(object);
    for (let index = 0; index < references; index++) {
      const child = drop(referenceAt(object, index));
      if (child !== 0) {
        poke(child - header + LINK, pending);
        pending = child;
      }
    }
    liberate(object - header);
    if (pending === 0) return;
    object = pending;
    pending = peek(object - header + LINK);
  }
}
