// The parts of a hash table: open-addressed segments, under a shallow tree of branches. Both place an entry by the high
// bits of its code, so the table as a whole is in the order of its codes.
//
// Invariant: a slot takes one entry at most, ever, and only if it is the first empty one from the entry's home. So threads
// that insert one key meet at one slot, and a search can stop at the first empty slot. Freezing fills no slot, but closes
// the empty ones.
//
// Slots that are not reused, with part of the hash beside each, are as in Cliff Click's NonBlockingHashMap.

import { AtomicInt, AtomicTaggedRef, compare, FixedArray, type Key, prefetch, Shared, stashRow } from "ungc";
import { type Stored, unpack } from "./box.js";
import { Entry } from "./table.js";

// The tag of a branch's cell, and of a slot that holds null. That of an entry is the low bits of its code.
export const OPEN = 0;
export const FROZEN = 1;
/** Its entry has been removed. */
const SPENT = 2;
const TAG = 3;

export const NOWHERE = -1;
/** What an iterator reads ahead, and so the most that it wastes. */
const MOST_ROWS = 128;

/** Its value is undefined while it is vacant: the key has been deleted, but an insertion can have the entry back. */
export class HashEntry extends Entry {
  /** 31 bits of its key's hash. */
  readonly code: number;

  constructor(code: number, key: Key, value: Stored) {
    super(key, value);
    this.code = code | 0;
  }

  isPresent(): boolean {
    const value = this.value.load();
    return value !== null && value !== undefined;
  }

  /** Removes it if it is vacant. Returns whether it has been removed. */
  expire(): boolean {
    const value = this.value.load();
    return value === null || (value === undefined && this.value.compareAndSet(undefined, null));
  }
}

/**
 * For NaN.
 * @noinline
 */
const isSameSlowly = (a: Key, b: Key): boolean => compare(a, b) === 0;

/** Scales the bits of a code that come after its first `shift`, the sign included, to an index. */
const homeOf = (code: number, shift: number, length: number): number =>
  Math.imul((code << shift) >>> 16, length) >>> 16;

export type Part = Segment | Branch;

/** @sharedOnly */
export class Segment extends Shared {
  /** All its codes agree in this many of their highest bits. */
  readonly shift: number;
  readonly slots: FixedArray<AtomicTaggedRef<HashEntry | null>>;
  private readonly state = new AtomicInt(OPEN);

  /** @noinline */
  constructor(shift: number, length: number) {
    super();
    this.shift = shift | 0;
    this.slots = new FixedArray(length, () => new AtomicTaggedRef<HashEntry | null>(null));
  }

  home(code: number): number {
    return homeOf(code, this.shift, this.slots.length) | 0;
  }

  private after(index: number): number {
    const next = (index + 1) | 0;
    return next === this.slots.length ? 0 : next;
  }

  /** The key's entry, what it held and its slot; or else the slot for it, if there is one. */
  probe(code: number, key: Key): readonly [entry: HashEntry | null, value: Stored, index: number] {
    const home = this.home(code);
    let index = home;
    do {
      const [entry, tag] = this.slots.at(index).load();
      if (entry === null) {
        if (tag !== SPENT) return [null, null, index];
      } else if (tag === (code & TAG) && entry.code === code) {
        const value = entry.value.load();
        if (typeof key === "string") prefetch(value);
        if (value !== null && (entry.key === key || isSameSlowly(entry.key, key))) return [entry, value, index];
      }
      index = this.after(index);
    } while (index !== home);
    return [null, null, NOWHERE];
  }

  fill(index: number, entry: HashEntry): boolean {
    return this.slots.at(index).compareAndSet(null, OPEN, entry, entry.code & TAG);
  }

  /** For a segment that has room, and that no other thread can see yet. */
  place(entry: HashEntry): void {
    let index = this.home(entry.code);
    while (this.slots.at(index).load()[0] !== null) index = this.after(index);
    this.fill(index, entry);
  }

  /** For a slot whose entry has been removed. */
  spend(index: number): void {
    this.slots.at(index).store(null, SPENT);
  }

  /** A probe this long says that the segment is too full. */
  reach(): number {
    return 2 * (32 - Math.clz32(this.slots.length));
  }

  distance(code: number, index: number): number {
    const distance = index - this.home(code);
    return distance < 0 ? distance + this.slots.length : distance;
  }

  /** Whether so long a run of slots from this one has no present entry that the segment may be too large. */
  isSparseAt(start: number): boolean {
    let index = start | 0;
    for (let left = Math.min((3 * this.reach()) >> 1, this.slots.length) | 0; left > 0; left = (left - 1) | 0) {
      const [entry] = this.slots.at(index).load();
      if (entry !== null && entry.isPresent()) return false;
      index = this.after(index);
    }
    return true;
  }

  /**
   * The least present entry with a code above `passed` or, given a key, with that code and a greater key. None has a home
   * before that of `from`. It is `tied` if another has its code.
   */
  successor(from: number, passed: number, key: Key | undefined): readonly [entry: HashEntry | null, tied: boolean] {
    const { length } = this.slots;
    let best: HashEntry | null = null;
    let bestCode = 0;
    let tied = false;
    // A probe may have wrapped around, so positions count on past the end.
    for (let position = this.home(from); position < length << 1; position = (position + 1) | 0) {
      const [entry, tag] = this.slots.at(position < length ? position : (position - length) | 0).load();
      if (entry === null) {
        if (tag !== SPENT && (position >= length || (best !== null && this.home(bestCode) <= position))) break;
        continue;
      }
      const { code } = entry;
      if (code < passed || (code === passed && (key === undefined || !isBefore(key, entry.key)))) continue;
      if ((best !== null && code > bestCode) || !entry.isPresent()) continue;
      tied = best !== null && code === bestCode;
      if (best === null || !tied || isBefore(entry.key, best.key)) best = entry;
      bestCode = code;
    }
    return [best, tied];
  }

  /**
   * Stashes the present entries with codes from `from` on, after `first` other rows. Returns the number of rows then, and
   * whether those are all. If they are not, every entry that is left out has a greater code.
   */
  stash(room: number, first: number, from: number, values: boolean): readonly [rows: number, isWhole: boolean] {
    const { length } = this.slots;
    let rows = first | 0;
    let settled = rows;
    for (let position = this.home(from); position < length << 1; position = (position + 1) | 0) {
      const index = position < length ? position : (position - length) | 0;
      const [entry, tag] = this.slots.at(index).load();
      if (entry === null) {
        if (tag === SPENT) continue;
        if (position >= length) break;
        settled = rows;
        if (rows >= MOST_ROWS) return [rows, false];
        continue;
      }
      const { code } = entry;
      const value = entry.value.load();
      const hasWrapped = this.home(code) > index;
      if (code < from || hasWrapped !== position >= length || value === null || value === undefined) continue;
      if (!stashRow(room, rows, code, entry.key, values ? unpack(value) : undefined)) return [settled, false];
      rows = (rows + 1) | 0;
    }
    return [rows, true];
  }

  /** Whether anyone has begun to freeze it. */
  isFrozen(): boolean {
    return this.state.load() === FROZEN;
  }

  /** @noinline */
  freeze(): void {
    this.state.store(FROZEN);
    for (const slot of this.slots) {
      const [entry, tag] = slot.load();
      if (entry === null && tag === OPEN) slot.compareAndSet(null, OPEN, null, FROZEN);
    }
  }

  /**
   * Takes out every entry that is vacant or removed, and counts the others.
   * @noinline
   */
  sweep(): number {
    let entries = 0;
    for (let index = 0; index < this.slots.length; index++) {
      const [entry] = this.slots.at(index).load();
      if (entry === null) continue;
      if (entry.expire()) this.spend(index);
      else entries++;
    }
    return entries;
  }

  /** @noinline */
  spent(): number {
    let spent = 0;
    for (const slot of this.slots) {
      const [entry, tag] = slot.load();
      if (entry === null && tag === SPENT) spent++;
    }
    return spent;
  }

  /** @noinline */
  copyTo(target: Part): void {
    for (const slot of this.slots) {
      const [entry] = slot.load();
      if (entry !== null) segmentFor(target, entry.code)?.place(entry);
    }
  }
}

/** @noinline */
const isBefore = (a: Key, b: Key): boolean => compare(a, b) < 0;

/** @sharedOnly */
export class Branch extends Shared {
  readonly shift: number;
  /** Null stands for an empty segment. The length is a power of two. */
  readonly children: FixedArray<AtomicTaggedRef<Part | null>>;

  /** @noinline */
  constructor(shift: number, length: number) {
    super();
    this.shift = shift | 0;
    this.children = new FixedArray(length, () => new AtomicTaggedRef<Part | null>(null));
  }

  home(code: number): number {
    return homeOf(code, this.shift, this.children.length);
  }

  childShift(): number {
    return this.shift + 31 - Math.clz32(this.children.length);
  }

  cellFor(code: number): AtomicTaggedRef<Part | null> {
    return this.children.at(this.home(code));
  }

  /** Whether all its children are segments, with no more than `most` slots in all. */
  isSmall(most: number): boolean {
    let slots = 0;
    for (const cell of this.children) {
      const [child] = cell.load();
      if (child instanceof Branch) return false;
      if (child !== null) slots += child.slots.length;
    }
    return slots <= most;
  }

  private freezeAt(index: number): Part | null {
    for (const cell = this.children.at(index); ;) {
      const [child, state] = cell.load();
      if (state === FROZEN || cell.compareAndSet(child, OPEN, child, FROZEN)) return child;
    }
  }

  /** Freezes its own cells and, if it is still small, its segments too. Returns whether it was. */
  freezeIfSmall(most: number): boolean {
    for (let index = 0; index < this.children.length; index++) this.freezeAt(index);
    if (!this.isSmall(most)) return false;
    for (let index = 0; index < this.children.length; index++) this.segmentAt(index)?.freeze();
    return true;
  }

  /** A branch with the same children, which is not frozen. */
  thawed(): Branch {
    const copy = new Branch(this.shift, this.children.length);
    for (let index = 0; index < this.children.length; index++)
      copy.children.at(index).store(this.freezeAt(index), OPEN);
    return copy;
  }

  private segmentAt(index: number): Segment | null {
    const [child] = this.children.at(index).load();
    return child instanceof Segment ? child : null;
  }

  sweep(): number {
    let entries = 0;
    for (let index = 0; index < this.children.length; index++) entries += this.segmentAt(index)?.sweep() ?? 0;
    return entries;
  }

  copyTo(target: Part): void {
    for (let index = 0; index < this.children.length; index++) this.segmentAt(index)?.copyTo(target);
  }
}

/**
 * The segment that a code belongs in, or null if that would be empty.
 * @sharedOnly
 */
export function segmentFor(root: Part | null, code: number): Segment | null {
  let part = root;
  while (part instanceof Branch) [part] = part.cellFor(code).load();
  return part;
}
