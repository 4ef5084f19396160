// Values that cross to and from the host without entering the heap. The host lends an argument by writing it, in the
// form of an object, in the thread's own record. A small result is copied out to that record, and so needs no pin.
//
// Invariant: no cell ever holds a lent word. Compiled code copies an argument into the heap before it stores it
// (src/ir/loans.ts), so no other thread, count or collector meets one. A thread that dies leaves nothing here to undo.

import { isRemote, sizeOf } from "./blobs.js";
import { ROOTS, TRANSFER } from "./layout.js";
import { fetch, type i32, load, loadPair, peek, poke, pokeLoaded, self } from "./memory.js";
import { isBlobClass, isObject, NUMBER_BYTES, NUMBER_CLASS } from "./words.js";

/** Whether a word is an object that can be reclaimed: not a constant, and not lent. */
export const isInHeap = (word: i32): boolean => word >= peek(ROOTS);

/** The bytes of a boxed number or a blob. Anything else has too many to copy. */
export function valueBytes(object: i32): i32 {
  const classId = load(object);
  if (classId === NUMBER_CLASS) return NUMBER_BYTES;
  return isBlobClass(classId) ? Math.max(sizeOf(object), NUMBER_BYTES) : 0x7fffffff;
}

/** Two pairs at a time, and the last one by itself: the same again, or the odd one. */
function copyTo(copy: i32, object: i32, bytes: i32): i32 {
  for (let at = 0; at + 16 <= bytes; at += 16) {
    loadPair(object + at);
    pokeLoaded(copy + at);
    loadPair(object + at + 8);
    pokeLoaded(copy + at + 8);
  }
  loadPair(object + bytes - 8);
  pokeLoaded(copy + bytes - 8);
  return copy;
}

/**
 * Fills a new object with a lent value.
 * @cold
 */
export function copyIn(object: i32, lent: i32, bytes: i32): void {
  if (peek(lent) === NUMBER_CLASS || !isRemote(lent)) copyTo(object, lent, bytes);
  else for (let at = 0; at < bytes; at += 4) poke(object + at, fetch(lent, at));
}

/**
 * Copies an object to an offset in the transfer slots and returns the copy, or returns 0 if it needs more than `room`.
 * @cold
 */
export function copyOut(object: i32, offset: i32, room: i32): i32 {
  const bytes = valueBytes(object);
  if (bytes > room) return 0;
  return copyTo(self() + TRANSFER + offset, object, bytes);
}

// Rows fill a room from its second row up, and the copies of their values fill it from its end down. Each row says how
// far down those reach, so stashing one again after a restart undoes all that came after it.
export const ROW_BYTES = 16;
export const ROW_ORDER = 0;
export const ROW_KEY = 4;
export const ROW_VALUE = 8;
export const ROW_FLOOR = 12;

/**
 * Puts a copy of an object in a word of a row, if there is room.
 * @cold
 */
function stashObject(row: i32, column: i32, object: i32): boolean {
  const floor = peek(row + ROW_FLOOR);
  const bytes = valueBytes(object);
  if (bytes > floor - row - ROW_BYTES) return false;
  poke(row + ROW_FLOOR, floor - bytes);
  poke(row + column, copyTo(floor - bytes, object, bytes));
  return true;
}

export function stashRow(room: i32, index: i32, order: i32, key: i32, value: i32): boolean {
  const row = room + (index + 1) * ROW_BYTES;
  const floor = peek(row - ROW_BYTES + ROW_FLOOR);
  if (row + ROW_BYTES > floor) return false;
  poke(row + ROW_ORDER, order);
  poke(row + ROW_KEY, key);
  poke(row + ROW_VALUE, value);
  poke(row + ROW_FLOOR, floor);
  return (!isObject(key) || stashObject(row, ROW_KEY, key)) && (!isObject(value) || stashObject(row, ROW_VALUE, value));
}
