// Reads a segment in the order of its codes, for iterators. A probe may have wrapped around, so positions count on past
// the segment's end.

import { compare, type Key, stashRow } from "ungc";
import { unpack } from "./box.js";
import { isValue, MOST_TAGS, type Segment } from "./segments.js";

/** What an iterator reads ahead, and so the most that it wastes. */
const MOST_ROWS = 128;

/** @noinline */
const isBefore = (a: Key, b: Key): boolean => compare(a, b) < 0;

/**
 * The least key that may be present with a code above `passed` or, given `after`, with that code and above that key. None
 * has a home before that of `from`. It is `tied` if another has its code.
 * @sharedOnly
 */
export function successor(
  segment: Segment,
  from: number,
  passed: number,
  after: Key | undefined,
): readonly [key: Key | undefined, code: number, tied: boolean] {
  const { length } = segment;
  let best: Key | undefined = undefined;
  let bestCode = 0;
  let tied = false;
  for (let position = segment.home(from); position < length << 1; position = (position + 1) | 0) {
    const index = position < length ? position : (position - length) | 0;
    if (!segment.hasTag(index)) {
      if (position >= length || (best !== undefined && segment.home(bestCode) <= position)) break;
      continue;
    }
    if (!isValue(segment.valueAt(index).load())) continue;
    const code = segment.codeAt(index);
    if (code < passed || (best !== undefined && code > bestCode)) continue;
    const key = segment.keyAt(index);
    if (key === null || key === undefined) continue;
    if (code === passed && (after === undefined || !isBefore(after, key))) continue;
    tied = best !== undefined && code === bestCode;
    if (best === undefined || !tied || isBefore(key, best)) best = key;
    bestCode = code;
  }
  return [best, bestCode, tied];
}

/**
 * Stashes the entries with codes from `from` on, after `first` other rows. Returns the number of rows then, and whether
 * those are all. If they are not, every entry that is left out has a greater code. The rows are right only if the segment
 * is still afterwards.
 * @sharedOnly
 */
export function stash(
  segment: Segment,
  room: number,
  first: number,
  from: number,
  values: boolean,
): readonly [rows: number, isWhole: boolean] {
  const { length } = segment;
  let rows = first | 0;
  let settled = rows;
  let after = -1;
  // Asking each slot for its tag would be a branch that is often mispredicted.
  for (let base = segment.home(from); base < length << 1;) {
    const isWrapped = base >= length;
    const start = isWrapped ? (base - length) | 0 : base;
    const span = Math.min(MOST_TAGS, length - start) | 0;
    let taken = segment.takenFrom(start, span);
    const run = Math.clz32(~taken);
    const isLast = isWrapped && run < span;
    if (isLast) taken &= ~(-1 >>> run);
    while (taken !== 0) {
      const zeros = Math.clz32(taken);
      taken &= 0x7fffffff >> zeros;
      const index = (start + zeros) | 0;
      settled = isWrapped || index === after ? settled : rows;
      after = (index + 1) | 0;
      if (settled >= MOST_ROWS) return [settled, false];
      const value = segment.valueAt(index).load();
      const key = segment.keyAt(index);
      const code = segment.codeAt(index);
      if (code < from || segment.home(code) > index !== isWrapped || !isValue(value) || key === undefined) continue;
      if (!stashRow(room, rows, code, key, values ? unpack(value) : undefined)) return [settled, false];
      rows = (rows + 1) | 0;
    }
    if (isLast) break;
    base = (base + span) | 0;
  }
  return [rows, true];
}
