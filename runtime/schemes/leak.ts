// The baseline: nothing is ever freed, so nothing needs protecting.
//
// Invariant: an address, once allocated, stays that object's.

import { allocateCounted } from "../kernel/counting.js";
import { swapCell } from "../kernel/dcas.js";
import * as memory from "../kernel/memory.js";
import type { i32 } from "../kernel/memory.js";
import { abandon } from "../kernel/registry.js";
import { popCells } from "../kernel/stacks.js";
import { ANCHOR_TARGET } from "../kernel/words.js";

export { census } from "../kernel/census.js";
export { casCell as cas, dcasCells as dcas, read as load } from "../kernel/dcas.js";
export { poke as init, poke as keep } from "../kernel/memory.js";

export const HEADER_BYTES = 0;
export const CELL_BYTES = 4;

export const allocate = (classId: i32, bytes: i32): i32 => allocateCounted(classId, Math.max(bytes, 16), 0, collect);
export const upgrade = (anchor: i32): i32 => memory.load(anchor + ANCHOR_TARGET);

export function store(cell: i32, next: i32): void {
  swapCell(cell, next);
}

export function immortalise(_object: i32): void {}
export function collect(): void {}
export const empty = (cell: i32): void => memory.store(cell, 0);
const forget = (cell: i32): void => memory.poke(cell, 0);
export const unwind = (mark: i32): void => popCells(mark, forget);
export const recover = (): void => abandon(empty);
