// Jung, Kim, Parkinson and Kang, "Concurrent Immediate Reference Counting". Links own counts and change them at once;
// locals own nothing and are covered by their operation's epoch. Destruction waits in epochs.ts.
//
// Invariant: see epochs.ts. Links need no stamps of their own here, because no count ever moves from a local into a link.
// A weak load takes a count and drops it again, which stamps the object, so a cascade need not stop at weak targets.

import {
  allocateCounted,
  casCounted,
  dcasCounted,
  keepCounted,
  returnMemory,
  storeCounted,
  upgradeCounted,
} from "../kernel/counting.js";
import {
  advance,
  ANNOUNCED,
  COUNT,
  defer,
  EPOCH,
  finishWork,
  HEADER_BYTES,
  NEXT,
  raiseStamp,
  reclaim,
  STAMP,
  UNFINISHED,
  UNLIMITED,
} from "../kernel/epochs.js";
import { BATCH, SCHEME_STATE } from "../kernel/layout.js";
import * as memory from "../kernel/memory.js";
import { type i32, peek, poke, self } from "../kernel/memory.js";
import { abandon } from "../kernel/registry.js";
import { popCells } from "../kernel/stacks.js";
import { isObject, untagged } from "../kernel/words.js";

export { census } from "../kernel/census.js";
export { read as load } from "../kernel/dcas.js";
export { HEADER_BYTES } from "../kernel/epochs.js";

export const CELL_BYTES = 4;

/** Operations nest when shared code calls a host function that calls shared code. */
const DEPTH = SCHEME_STATE + 32;
/** This operation's new objects, each with the count that it was born with. */
const FRESH = SCHEME_STATE + 36;
const DEBT = SCHEME_STATE + 40;
const ROUNDS = SCHEME_STATE + 44;
/** For how many more operations to collect first. Inside its own epoch a thread cannot free recent garbage. */
const STARVED = SCHEME_STATE + 48;

/** One operation does at most this many steps of reclamation, plus a few for each count that it changed itself. */
const STEPS_FOR_OTHERS = 1024;
const STEPS_PER_DEBT = 4;
const BYTES_PER_DEBT_SHIFT = 8;
const ROUNDS_PER_THEFT = 8;
const STARVED_OPERATIONS = 256;

export function enter(): void {
  const depth = peek(self() + DEPTH);
  if (depth === 0) {
    if (peek(self() + STARVED) !== 0) {
      poke(self() + STARVED, peek(self() + STARVED) - 1);
      collect();
    }
    memory.exchange(self() + ANNOUNCED, memory.load(EPOCH) | 1);
  }
  poke(self() + DEPTH, depth + 1);
}

export function leave(): void {
  const depth = peek(self() + DEPTH) - 1;
  poke(self() + DEPTH, depth);
  if (depth !== 0) return;
  memory.store(self() + ANNOUNCED, 0);
  if (peek(self() + FRESH) !== 0) releaseFresh();
  if (peek(self() + DEBT) >= peek(BATCH)) payDebt();
}

function releaseFresh(): void {
  for (let object = peek(self() + FRESH); object !== 0; object = peek(self() + FRESH)) {
    poke(self() + FRESH, peek(object + NEXT));
    decrement(object);
  }
}

/** @cold */
function payDebt(): void {
  const budget = STEPS_FOR_OTHERS + STEPS_PER_DEBT * peek(self() + DEBT);
  const rounds = (peek(self() + ROUNDS) + 1) & (ROUNDS_PER_THEFT - 1);
  poke(self() + ROUNDS, rounds);
  if (peek(BATCH) === 1) advance();
  reclaim(budget, rounds === 0);
  poke(self() + DEBT, memory.load(self() + UNFINISHED) === 0 ? 0 : peek(BATCH));
}

const owe = (debt: i32): void => poke(self() + DEBT, Math.min(peek(self() + DEBT) + debt, 1 << 24));

function decrement(object: i32): void {
  if (memory.add(object + COUNT, -1) === 1) defer(object);
}

/** From zero it adds two, in one step: the extra one tells the waiting list that the object came back. */
function tryRetain(object: i32): boolean {
  for (;;) {
    const count = memory.load(object + COUNT);
    if (count < 0) return false;
    if (memory.cas(object + COUNT, count, count === 0 ? 2 : count + 1)) return true;
  }
}

function retain(word: i32): void {
  if (isObject(word)) tryRetain(untagged(word));
}

function release(word: i32): void {
  if (!isObject(word)) return;
  raiseStamp(untagged(word), memory.load(EPOCH));
  decrement(untagged(word));
  owe(1);
}

/** @cold */
function starve(): void {
  poke(self() + STARVED, STARVED_OPERATIONS);
  collect();
}

export function allocate(classId: i32, bytes: i32): i32 {
  const object = allocateCounted(classId, bytes, HEADER_BYTES, starve);
  immortalise(object);
  poke(object + NEXT, peek(self() + FRESH));
  poke(self() + FRESH, object);
  owe(1 + (bytes >> BYTES_PER_DEBT_SHIFT));
  return object;
}

export function init(cell: i32, word: i32): void {
  retain(word);
  poke(cell, word);
}

export const store = (cell: i32, next: i32): void => storeCounted(cell, next, retain, release);
export const cas = (cell: i32, expected: i32, next: i32): boolean =>
  casCounted(cell, expected, next, retain, release, release);
export const dcas = (a: i32, b: i32, oldA: i32, oldB: i32, newA: i32, newB: i32): boolean =>
  dcasCounted(a, b, oldA, oldB, newA, newB, retain, release);

export function upgrade(anchor: i32): i32 {
  const target = upgradeCounted(anchor, tryRetain);
  release(target);
  return target;
}

/** @cold */
export function collect(): void {
  // Two rounds age every stamp there is, and a third frees what they left.
  for (let round = 0; round < 3; round++) reclaim(UNLIMITED, true);
  returnMemory();
}

export function immortalise(object: i32): void {
  poke(object + COUNT, 1);
  poke(object + STAMP, memory.load(EPOCH));
}

const emptyCell = (cell: i32): void => store(cell, 0);
export const keep = (cell: i32, next: i32): void => keepCounted(cell, next, init, store);
export const unwind = (mark: i32): void => popCells(mark, emptyCell);

/** A dropped root may hold a whole structure: aging it now lets the very next allocation have its memory. */
export function empty(cell: i32): void {
  emptyCell(cell);
  advance();
  advance();
}

export function recover(): void {
  // The epoch covers the cells of a DCAS that `abandon` may have to finish.
  abandon(emptyCell);
  poke(self() + DEPTH, 0);
  memory.store(self() + ANNOUNCED, 0);
  releaseFresh();
  finishWork();
  collect();
}
