// Finds the references in an object, from the class table that the compiler wrote into the heap.
//
// Invariant: an object's class id and length are written before anything points to it, and never change.

import { clear } from "./blocks.js";
import { CELL_BYTES, CLASS_ANCHOR, CLASS_OFFSETS, CLASS_REFERENCES, CLASS_TABLE } from "./layout.js";
import { type i32, peek, poke } from "./memory.js";
import { ELEMENTS, isBlobClass, LENGTH, WORD_ARRAY_CLASS } from "./words.js";

export const describe = (classId: i32): i32 => peek(CLASS_TABLE + 4 * classId);

export function referenceCount(object: i32): i32 {
  const classId = peek(object);
  return peek(classId === WORD_ARRAY_CLASS ? object + LENGTH : describe(classId) + CLASS_REFERENCES);
}

export function referenceAt(object: i32, index: i32): i32 {
  const classId = peek(object);
  if (classId === WORD_ARRAY_CLASS) return object + ELEMENTS + index * peek(CELL_BYTES);
  return object + peek(describe(classId) + CLASS_OFFSETS + 4 * index);
}

/** The object's weak anchor, or 0. */
export function anchorOf(object: i32): i32 {
  const offset = peek(describe(peek(object)) + CLASS_ANCHOR);
  return offset === 0 ? 0 : peek(object + offset);
}

/**
 * Every reference starts as null, so a constructor that throws leaves an object that can be reclaimed. A blob has none,
 * and its maker fills all of it.
 */
export function initialise(object: i32, classId: i32, bytes: i32): void {
  if (!isBlobClass(classId)) clear(object, bytes);
  poke(object, classId);
}
