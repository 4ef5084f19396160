// Anderson, Blelloch and Wei, "Concurrent Deferred Reference Counting with Constant-Time Overhead". Links own counts;
// locals announce their objects in hazard slots and own nothing. Decrements wait in retired.ts.
//
// Invariant: a local's object is announced from a moment at which some link to it still had its count. That link's
// decrement is then held back, so the count stays above zero for as long as the announcement stands.

import {
  allocateCounted,
  casCounted,
  dcasCounted,
  hasCount,
  keepCounted,
  returnMemory,
  storeCounted,
  upgradeCounted,
} from "../kernel/counting.js";
import { read } from "../kernel/dcas.js";
import * as memory from "../kernel/memory.js";
import type { i32 } from "../kernel/memory.js";
import { abandon } from "../kernel/registry.js";
import { drain, HEADER_BYTES, retire } from "../kernel/retired.js";
import { popCells } from "../kernel/stacks.js";
import { isObject, untagged } from "../kernel/words.js";

export { census } from "../kernel/census.js";
export { HEADER_BYTES } from "../kernel/retired.js";

export const CELL_BYTES = 4;

/** A frame has at most 31 slots, and a bit names each: the lowest one that no live local is using. */
export const spare = (busy: i32): i32 => ~busy & (busy + 1);
export const slotAt = (frame: i32, bit: i32): i32 => frame + 4 * memory.trailingZeros(bit);

export function load(slot: i32, cell: i32): i32 {
  for (;;) {
    const word = read(cell);
    if (!isObject(word)) return word;
    memory.exchange(slot, untagged(word));
    if (memory.load(cell) === word) return word;
  }
}

/** For an object that one of this thread's own cells, or a newer frame, is still keeping alive. */
export function announce(slot: i32, word: i32): i32 {
  if (isObject(word)) memory.exchange(slot, word);
  return word;
}

function retain(word: i32): void {
  if (isObject(word)) memory.add(untagged(word) - HEADER_BYTES, 1);
}

function release(word: i32): void {
  if (isObject(word)) retire(untagged(word));
}

function undo(word: i32): void {
  if (isObject(word)) memory.add(untagged(word) - HEADER_BYTES, -1);
}

/** Trades a count that this thread owns for an announcement. */
function adopt(slot: i32, object: i32): i32 {
  memory.poke(slot, object);
  release(object);
  return object;
}

/** Gives a result to the caller's slot. `source` is 0 if it came from an argument, whose slot a scan may read later. */
export function handOver(slot: i32, word: i32, source: i32): void {
  if (source !== 0) announce(slot, word);
  else if (hasCount(word)) {
    retain(word);
    adopt(slot, word);
  }
}

export function allocate(slot: i32, classId: i32, bytes: i32): i32 {
  const object = allocateCounted(classId, bytes, HEADER_BYTES, collect);
  immortalise(object);
  return adopt(slot, object);
}

export function init(cell: i32, word: i32): void {
  retain(word);
  memory.poke(cell, word);
}

export const store = (cell: i32, next: i32): void => storeCounted(cell, next, retain, release);
export const cas = (cell: i32, expected: i32, next: i32): boolean =>
  casCounted(cell, expected, next, retain, release, undo);
export const dcas = (a: i32, b: i32, oldA: i32, oldB: i32, newA: i32, newB: i32): boolean =>
  dcasCounted(a, b, oldA, oldB, newA, newB, retain, release);

function tryRetain(object: i32): boolean {
  for (;;) {
    const count = memory.load(object - HEADER_BYTES);
    if (count <= 0) return false;
    if (memory.cas(object - HEADER_BYTES, count, count + 1)) return true;
  }
}

export const upgrade = (slot: i32, anchor: i32): i32 => adopt(slot, upgradeCounted(anchor, tryRetain));

/** @cold */
export function collect(): void {
  drain(true);
  returnMemory();
}

export const immortalise = (object: i32): void => memory.poke(object - HEADER_BYTES, 1);
export const empty = (cell: i32): void => store(cell, 0);
export const keep = (cell: i32, next: i32): void => keepCounted(cell, next, init, store);
export const unwind = (mark: i32): void => popCells(mark, empty);

export function recover(): void {
  abandon(empty);
  collect();
}
