// The parts of a hash table: open-addressed segments, under a shallow tree of branches. Both place a key by the high bits
// of its code, so the table as a whole is in the order of its codes.
//
// Invariant: a slot is claimed for one code, for good, and heads the chain of the entries with that code. Entries join a
// chain only at its head, and only while the slot is not frozen. Removed ones may be taken out of it at any time.
//
// Slots that keep their claim are from Cliff Click's NonBlockingHashMap.

import { AtomicInt, AtomicRef, AtomicTaggedRef, compare, FixedArray, type Key, Shared } from "ungc";
import type { Stored } from "./box.js";
import { Entry } from "./table.js";

export const OPEN = 0;
/** The part is being replaced. */
export const FROZEN = 1;
/** A code is a positive 31-bit integer. */
export const UNCLAIMED = 0;
export const NOWHERE = -1;

export class Link<V> extends Entry<V> {
  readonly next: AtomicRef<Link<V> | null>;

  constructor(key: Key, value: Stored<V>, next: Link<V> | null) {
    super(key, value);
    this.next = new AtomicRef(next);
  }
}

/**
 * The newest entry of a chain that has the key. Any older one has been removed.
 * @sharedOnly
 */
export function linkFor<V>(head: Link<V> | null, key: Key): Link<V> | null {
  for (let link = head; link !== null; link = link.next.load()) {
    const own = link.key;
    if (own === key || isSameSlowly(own, key)) return link;
  }
  return null;
}

/**
 * For NaN.
 * @noinline
 */
const isSameSlowly = (a: Key, b: Key): boolean => compare(a, b) === 0;

function firstPresent<V>(head: Link<V> | null): Link<V> | null {
  let link = head;
  while (link !== null && link.value.load() === null) link = link.next.load();
  return link;
}

/**
 * Returns what the cell holds from now on.
 * @sharedOnly
 */
function freezeCell<T extends Shared | null>(cell: AtomicTaggedRef<T>): T {
  for (;;) {
    const [held, state] = cell.load();
    if (state === FROZEN || cell.compareAndSet(held, OPEN, held, FROZEN)) return held;
  }
}

/** @sharedOnly */
export abstract class Part<V> extends Shared {
  /** All its codes agree in their highest `shift` bits, the sign included. */
  constructor(
    readonly shift: number,
    readonly length: number,
  ) {
    super();
  }

  home(code: number): number {
    return Math.imul((code << this.shift) >>> 16, this.length) >>> 16;
  }

  /** The slots that are in use. */
  abstract load(): number;
  /** Copies the chains into a part that no other thread can see yet. */
  abstract copyTo(target: Part<V>): void;
  /** Takes out every entry that has been removed. */
  abstract sweep(): void;
}

export class Segment<V> extends Part<V> {
  /** Apart from the chains, so that a probe reads one cache line, and a miss touches no entry. */
  readonly codes: FixedArray<AtomicInt>;
  readonly heads: FixedArray<AtomicTaggedRef<Link<V> | null>>;

  /** @noinline */
  constructor(shift: number, length: number) {
    super(shift, length);
    this.codes = new FixedArray(length, () => new AtomicInt());
    this.heads = new FixedArray(length, () => new AtomicTaggedRef<Link<V> | null>(null));
  }

  /** The slot that has the code, or else the one to claim for it, and which of those it is. */
  probe(code: number): readonly [index: number, isClaimed: boolean] {
    const { codes } = this;
    const home = this.home(code) | 0;
    let index = home;
    do {
      const seen = codes.at(index).load();
      if (seen === code) return [index, true];
      if (seen === UNCLAIMED) return [index, false];
      index = (index + 1) | 0;
      if (index === codes.length) index = 0;
    } while (index !== home);
    return [NOWHERE, false];
  }

  /** A probe or a run of empty slots this long says that the segment has the wrong size. */
  reach(): number {
    return 2 * (32 - Math.clz32(this.length));
  }

  /** Whether a slot is near enough to the code's home to be worth claiming. */
  isNear(code: number, index: number): boolean {
    const distance = index - this.home(code);
    return index !== NOWHERE && (distance < 0 ? distance + this.length : distance) <= this.reach();
  }

  /** Whether a long run of empty slots starts at this one. */
  isSparseAt(start: number): boolean {
    const { heads } = this;
    let index = start | 0;
    for (let left = Math.min((3 * this.reach()) >> 1, heads.length); left > 0; left--) {
      if (heads.at(index).load()[0] !== null) return false;
      index = (index + 1) | 0;
      if (index === heads.length) index = 0;
    }
    return true;
  }

  /** Takes the removed entries out of a chain. Returns whether the slot was frozen. */
  prune(index: number): boolean {
    const cell = this.heads.at(index);
    for (;;) {
      const [head, state] = cell.load();
      const first = firstPresent(head);
      if (first !== head && !cell.compareAndSet(head, state, first, state)) continue;
      if (first !== null) pruneAfter(first);
      return state === FROZEN;
    }
  }

  /** The slot in use that has the least code from `least` up. */
  successor(least: number): number {
    const { codes, heads } = this;
    const { length } = codes;
    let best = NOWHERE;
    let bestCode = 0;
    // A probe may have wrapped around, so positions count on past the end.
    for (let position = this.home(least) | 0; position < 2 * length; position = (position + 1) | 0) {
      const index = position < length ? position : (position - length) | 0;
      const code = codes.at(index).load();
      if (code === UNCLAIMED) {
        if (position >= length || (best !== NOWHERE && this.home(bestCode) <= position)) break;
      } else if (code >= least && (best === NOWHERE || code < bestCode) && heads.at(index).load()[0] !== null) {
        best = index;
        bestCode = code;
      }
    }
    return best;
  }

  /** @noinline */
  freeze(): void {
    for (const cell of this.heads) freezeCell(cell);
  }

  /** @noinline */
  load(): number {
    let used = 0;
    for (const cell of this.heads) if (cell.load()[0] !== null) used++;
    return used;
  }

  /** @noinline */
  copyTo(target: Part<V>): void {
    const { codes, heads } = this;
    for (let index = 0; index < heads.length; index++) {
      const [head] = heads.at(index).load();
      if (head !== null) place(target, codes.at(index).load(), head);
    }
  }

  /** @noinline */
  sweep(): void {
    const { heads } = this;
    for (let index = 0; index < heads.length; index++) {
      const [head] = heads.at(index).load();
      if (head !== null && (head.value.load() === null || head.next.load() !== null)) this.prune(index);
    }
  }
}

/** @noinline */
function pruneAfter<V>(first: Link<V>): void {
  for (let link: Link<V> | null = first; link !== null;) {
    const next: Link<V> | null = link.next.load();
    const present: Link<V> | null = firstPresent(next);
    if (present === next) link = next;
    else link.next.compareAndSet(next, present);
  }
}

export class Branch<V> extends Part<V> {
  /** Null stands for an empty segment. */
  readonly children: FixedArray<AtomicTaggedRef<Part<V> | null>>;

  /** @noinline */
  constructor(shift: number, length: number) {
    super(shift, length);
    this.children = new FixedArray(length, () => new AtomicTaggedRef<Part<V> | null>(null));
  }

  childShift(): number {
    return this.shift + 31 - Math.clz32(this.length);
  }

  cellFor(code: number): AtomicTaggedRef<Part<V> | null> {
    return this.children.at(this.home(code));
  }

  /** Whether all its children are segments, with no more than `most` slots in all. */
  isSmall(most: number): boolean {
    let slots = 0;
    for (const cell of this.children) {
      const [child] = cell.load();
      if (child instanceof Branch || (slots += child?.length ?? 0) > most) return false;
    }
    return true;
  }

  /** Freezes its own cells and, if it is still small, its segments too. Returns whether it was. */
  freezeIfSmall(most: number): boolean {
    for (const cell of this.children) freezeCell(cell);
    if (!this.isSmall(most)) return false;
    for (let index = 0; index < this.length; index++) this.segmentAt(index)?.freeze();
    return true;
  }

  /** A branch with the same children, which is not frozen. */
  thawed(): Branch<V> {
    const copy = new Branch<V>(this.shift, this.length);
    for (let index = 0; index < this.length; index++)
      copy.children.at(index).store(freezeCell(this.children.at(index)), OPEN);
    return copy;
  }

  private segmentAt(index: number): Segment<V> | null {
    const [child] = this.children.at(index).load();
    return child instanceof Segment ? child : null;
  }

  load(): number {
    let used = 0;
    for (let index = 0; index < this.length; index++) used += this.segmentAt(index)?.load() ?? 0;
    return used;
  }

  copyTo(target: Part<V>): void {
    for (let index = 0; index < this.length; index++) this.segmentAt(index)?.copyTo(target);
  }

  sweep(): void {
    for (let index = 0; index < this.length; index++) this.segmentAt(index)?.sweep();
  }
}

/**
 * The segment that a code belongs in, or null if that would be empty.
 * @sharedOnly
 */
export function segmentFor<V>(root: Part<V> | null, code: number): Segment<V> | null {
  let part = root;
  while (part instanceof Branch) [part] = (part as Branch<V>).cellFor(code).load();
  return part as Segment<V> | null;
}

/**
 * Sets the chain of a code, in a part that has room and that no other thread can see yet.
 * @sharedOnly
 */
export function place<V>(target: Part<V>, code: number, head: Link<V>): void {
  const segment = segmentFor(target, code)!;
  const [index] = segment.probe(code);
  segment.codes.at(index).store(code);
  segment.heads.at(index).store(head, OPEN);
}
