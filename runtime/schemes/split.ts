// Split reference counts, from Doherty, "The Design and Verification of Dynamic-sized Nonblocking Data Structures",
// section 5.6. A cell is a pair, a word and a hold count, so a load takes its count without touching the object.
//
// Invariant: an object's shared count is at least the number of cells that point to it. Its local count plus those
// cells' hold counts is the number of locals that point to it, modulo 2^32, once every overwritten cell's hold count has
// been moved over, which happens together with the fall of the shared count. So a hold count may wrap: the sum stays
// exact, since there are never 2^32 locals at once. The object is dead when both of its counts are zero.

import {
  allocateCounted,
  bury,
  hasCount,
  isRetagging,
  keepCounted,
  returnMemory,
  upgradeCounted,
} from "../kernel/counting.js";
import { casPair, type i32, loadPair, poke, upper } from "../kernel/memory.js";
import { abandon } from "../kernel/registry.js";
import { popCells } from "../kernel/stacks.js";
import { isObject, untagged } from "../kernel/words.js";

export { census } from "../kernel/census.js";
export { returnMemory as collect } from "../kernel/counting.js";

export const HEADER_BYTES = 16;
export const CELL_BYTES = 8;

/** The shared count, then the local count. */
const statusOf = (word: i32): i32 => untagged(word) - 8;

/** Returns true if this killed the object. */
function update(word: i32, shared: i32, local: i32): boolean {
  for (;;) {
    const oldShared = loadPair(statusOf(word));
    const oldLocal = upper();
    const newLocal = (oldLocal + local) | 0;
    if (casPair(statusOf(word), oldShared, oldLocal, oldShared + shared, newLocal)) {
      return oldShared + shared === 0 && newLocal === 0;
    }
  }
}

function drop(cell: i32): i32 {
  const word = loadPair(cell);
  const holds = upper();
  return isObject(word) && update(word, -1, holds) ? untagged(word) : 0;
}

function change(word: i32, shared: i32, local: i32): void {
  if (hasCount(word) && update(word, shared, local)) bury(untagged(word), HEADER_BYTES, drop);
}

export const destroy = (word: i32): void => change(word, 0, -1);

/** Loads a cell into a local that held `old`. */
export function load(old: i32, cell: i32): i32 {
  for (;;) {
    const word = loadPair(cell);
    const holds = upper();
    if (!isObject(word) || casPair(cell, word, holds, word, (holds + 1) | 0)) {
      destroy(old);
      return word;
    }
  }
}

export function pass(word: i32): i32 {
  change(word, 0, 1);
  return word;
}

/** Assigns to a local that held `old`. */
export const copy = (old: i32, word: i32): i32 => move(old, pass(word));

/** The same, for a word that brings its own count. */
export function move(old: i32, word: i32): i32 {
  destroy(old);
  return word;
}

export function init(cell: i32, word: i32): void {
  change(word, 1, 0);
  poke(cell, word);
}

export function store(cell: i32, next: i32): void {
  change(next, 1, 0);
  for (;;) {
    const old = loadPair(cell);
    const holds = upper();
    if (casPair(cell, old, holds, next, 0)) {
      change(old, -1, holds);
      return;
    }
  }
}

export function cas(cell: i32, expected: i32, next: i32): boolean {
  const counted = !isRetagging(expected, next);
  if (counted) change(next, 1, 0);
  // A CAS that fails only because a reader raised the hold count has not failed.
  for (;;) {
    const old = loadPair(cell);
    const holds = upper();
    if (old !== expected) break;
    if (casPair(cell, old, holds, next, counted ? 0 : holds)) {
      if (counted) change(old, -1, holds);
      return true;
    }
  }
  if (counted) change(next, -1, 0);
  return false;
}

function tryRetain(object: i32): boolean {
  for (;;) {
    const shared = loadPair(statusOf(object));
    const local = upper();
    if (shared === 0 && local === 0) return false;
    if (casPair(statusOf(object), shared, local, shared, (local + 1) | 0)) return true;
  }
}

export const upgrade = (anchor: i32): i32 => upgradeCounted(anchor, tryRetain);

export function allocate(classId: i32, bytes: i32): i32 {
  const object = allocateCounted(classId, bytes, HEADER_BYTES, returnMemory);
  immortalise(object);
  return object;
}

export function immortalise(object: i32): void {
  poke(statusOf(object), 0);
  poke(statusOf(object) + 4, 1);
}

export const empty = (cell: i32): void => store(cell, 0);
export const keep = (cell: i32, next: i32): void => keepCounted(cell, next, init, store);
export const unwind = (mark: i32): void => popCells(mark, empty);

export function recover(): void {
  abandon(empty);
  returnMemory();
}
