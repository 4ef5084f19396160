// Local arrays. One starts with four cells on the cell stack: the heap array that it has outgrown its frame into, if any,
// then its length, its capacity and the address of its elements.
//
// Invariant: only the owning thread touches a local array, and what is not a reference is stored as a negative word,
// which every scheme takes for a small integer and leaves alone.

import { ARRAYS_IDENTIFIED, ARRAYS_IN_DOUBT } from "./layout.js";
import { type f64, floatOf, highBits, type i32, lowBits, peek, poke, self } from "./memory.js";
import { SMALL } from "./words.js";

export const LIST_HEADER_CELLS = 4;
export const CELLS_PER_NUMBER = 3;

export const listLength = (list: i32, cellBytes: i32): i32 => peek(list + cellBytes) & ~SMALL;
export const listCapacity = (list: i32, cellBytes: i32): i32 => peek(list + 2 * cellBytes) & ~SMALL;
export const listData = (list: i32, cellBytes: i32): i32 => peek(list + 3 * cellBytes) & ~SMALL;
export const setListLength = (list: i32, cellBytes: i32, length: i32): void => poke(list + cellBytes, length | SMALL);

export function moveList(list: i32, cellBytes: i32, data: i32, capacity: i32): void {
  poke(list + 2 * cellBytes, capacity | SMALL);
  poke(list + 3 * cellBytes, data | SMALL);
}

/** Where the host may change arrays, a cell before the header has the packed argument that one was copied from, or 0. */
export const listLink = (list: i32, cellBytes: i32): i32 => peek(list - cellBytes) & ~SMALL;
export const linkList = (list: i32, cellBytes: i32, packed: i32): void => poke(list - cellBytes, packed | SMALL);
export const isListInDoubt = (list: i32, cellBytes: i32): boolean =>
  listLink(list, cellBytes) !== 0 && peek(self() + ARRAYS_IN_DOUBT) !== 0;

// In a program that compares arrays, every copy of one has its identity: in the cell before the link or, when packed, after
// the last element. An array gets one as it is first packed. Those from this number on are the host's, and both sorts wrap.
export const HOST_IDENTITIES = 0x40000000;

const identityOf = (list: i32, cellBytes: i32): i32 => peek(list - 2 * cellBytes) & ~SMALL;
export const setIdentity = (list: i32, cellBytes: i32, identity: i32): void =>
  poke(list - 2 * cellBytes, identity | SMALL);

export function identify(list: i32, cellBytes: i32): i32 {
  if (identityOf(list, cellBytes) === 0) {
    const identity = Math.max((peek(self() + ARRAYS_IDENTIFIED) + 1) & (HOST_IDENTITIES - 1), 1);
    poke(self() + ARRAYS_IDENTIFIED, identity);
    setIdentity(list, cellBytes, identity);
  }
  return identityOf(list, cellBytes);
}

/** An absent array is 0. */
export const isOneList = (a: i32, b: i32, cellBytes: i32): boolean =>
  a === b ||
  (a !== 0 && b !== 0 && identityOf(a, cellBytes) !== 0 && identityOf(a, cellBytes) === identityOf(b, cellBytes));

export function putNumber(cell: i32, cellBytes: i32, value: f64): void {
  const low = lowBits(value);
  const high = highBits(value);
  poke(cell, SMALL | (low >>> 31) | ((high >>> 31) << 1));
  poke(cell + cellBytes, SMALL | low);
  poke(cell + 2 * cellBytes, SMALL | high);
}

export function getNumber(cell: i32, cellBytes: i32): f64 {
  const signs = peek(cell);
  const low = (peek(cell + cellBytes) & ~SMALL) | (signs << 31);
  return floatOf(low, (peek(cell + 2 * cellBytes) & ~SMALL) | ((signs >> 1) << 31));
}
