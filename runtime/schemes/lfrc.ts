// Detlefs, Martin, Moir and Steele, "Lock-Free Reference Counting". Every local holds a count, and a load takes it with
// a DCAS on the cell and the count together.
//
// Invariant: see counting.ts. A count is a small-integer word, so that a DCAS can tell it from its own descriptors. The
// paper's hardware DCAS may look at a freed count; this one would write to it, so a load guards the object first.

import {
  allocateCounted,
  bury,
  casCounted,
  childIn,
  dcasCounted,
  hasCount,
  keepCounted,
  returnMemory,
  storeCounted,
  upgradeCounted,
} from "../kernel/counting.js";
import { dcasCells, read, READ_GUARD } from "../kernel/dcas.js";
import * as memory from "../kernel/memory.js";
import type { i32 } from "../kernel/memory.js";
import { abandon } from "../kernel/registry.js";
import { popCells } from "../kernel/stacks.js";
import { isObject, SMALL, untagged } from "../kernel/words.js";

export { census } from "../kernel/census.js";
export { returnMemory as collect } from "../kernel/counting.js";

export const HEADER_BYTES = 8;
export const CELL_BYTES = 4;
/** A count has 31 bits, and a heap has room for fewer references than that. */
export const ZERO = SMALL;

export const countOf = (word: i32): i32 => untagged(word) - HEADER_BYTES;

/** Returns the count before, and leaves a count of zero alone. */
function addToCount(word: i32, delta: i32): i32 {
  for (;;) {
    const count = read(countOf(word));
    if (count === ZERO || memory.cas(countOf(word), count, count + delta)) return count;
  }
}

export const tryRetain = (word: i32): boolean => addToCount(word, 1) !== ZERO;

function retain(word: i32): void {
  if (hasCount(word)) addToCount(word, 1);
}

function drop(cell: i32): i32 {
  const child = childIn(cell);
  return child !== 0 && addToCount(child, -1) === ZERO + 1 ? child : 0;
}

export function destroy(word: i32): void {
  if (hasCount(word) && addToCount(word, -1) === ZERO + 1) bury(untagged(word), HEADER_BYTES, drop);
}

/** Loads a cell into a local that held `old`. */
export function load(old: i32, cell: i32): i32 {
  let word = read(cell);
  while (isObject(word)) {
    memory.exchange(memory.self() + READ_GUARD, countOf(word));
    if (memory.load(cell) === word) {
      const count = read(countOf(word));
      if (count !== ZERO && dcasCells(cell, countOf(word), word, count, word, count + 1)) break;
    }
    word = read(cell);
  }
  memory.store(memory.self() + READ_GUARD, 0);
  destroy(old);
  return word;
}

export function pass(word: i32): i32 {
  retain(word);
  return word;
}

/** Assigns to a local that held `old`. */
export const copy = (old: i32, word: i32): i32 => move(old, pass(word));

/** The same, for a word that brings its own count. */
export function move(old: i32, word: i32): i32 {
  destroy(old);
  return word;
}

export function allocate(classId: i32, bytes: i32): i32 {
  const object = allocateCounted(classId, bytes, HEADER_BYTES, returnMemory);
  immortalise(object);
  return object;
}

export const init = (cell: i32, word: i32): void => memory.poke(cell, pass(word));
export const store = (cell: i32, next: i32): void => storeCounted(cell, next, retain, destroy);
export const cas = (cell: i32, expected: i32, next: i32): boolean =>
  casCounted(cell, expected, next, retain, destroy, destroy);
export const dcas = (a: i32, b: i32, oldA: i32, oldB: i32, newA: i32, newB: i32): boolean =>
  dcasCounted(a, b, oldA, oldB, newA, newB, retain, destroy);
export const upgrade = (anchor: i32): i32 => upgradeCounted(anchor, tryRetain);

export const immortalise = (object: i32): void => memory.poke(countOf(object), ZERO + 1);
export const empty = (cell: i32): void => store(cell, 0);
export const keep = (cell: i32, next: i32): void => keepCounted(cell, next, init, store);
export const unwind = (mark: i32): void => popCells(mark, empty);

export function recover(): void {
  abandon(empty);
  returnMemory();
}
