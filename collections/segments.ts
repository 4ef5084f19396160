// The segments of a hash table: open-addressed arrays of slots, placed by the high bits of a code. A slot has two cells, for
// a key and a value, and a byte of its code as a tag. The tags lie apart, four to an integer, so a search mostly stays in the
// cache until it comes to the very slot.
//
// Invariant: a slot takes one tag and one key at most, ever, and only if each slot between it and the code's home is dead or
// is another key's. So threads that insert one key meet at one slot, and a search can stop at the first with no tag. Only the
// value's cell says whether the key is present, so a thread that dies while it claims a slot has changed nothing.
//
// Slots that are not reused are as in Cliff Click's NonBlockingHashMap, and the tags as in Abseil's Swiss tables.

import { AtomicInt, AtomicRef, AtomicTaggedRef, FixedArray, type Key, prefetch, Shared } from "ungc";
import { DEAD, GONE, type Stored } from "./box.js";

// A value's cell holds null until its first value, and undefined while it is vacant: its key has been deleted, but can have
// it back. DEAD is for ever. See moves.ts for GONE.
const KEY = 0;
const VALUE = 1;

/** A code has 30 bits, so that it is never boxed. */
export const SPARE_BITS = 2;
/** The slots whose tags share an integer. The first has the high byte, and every home is a first. */
export const GROUP = 4;
/** This bit is set in every tag. */
const TAKEN = 0x80;
const EACH_BYTE = 0x01010101;
const ALL_TAKEN = 0x80808080 | 0;
/** Multiplying by this brings the low bits of four bytes together at the top. */
const GATHER = 0x10204080;
/** The greatest span of `takenFrom`. */
export const MOST_TAGS = 32;
/** The cells of more slots than this take whole blocks of the heap. */
const MOST_SMALL = 256;
// In slots.
const BLOCK_OF_CELLS = 512;
const HALF_BLOCK_OF_INTEGERS = 408;
/** `probe` found neither the key nor a slot for it. */
export const NOWHERE = -0x40000000;

// The tag of a segment's `next`.
export const STILL = 0;
export const MOVED = 1;

/** Nothing has been inserted since it was made. */
const NEW = 0;
const USED = 1;
const FROZEN = 2;

const roundUp = (count: number, step: number): number => Math.ceil(count / step) * step;

/** At most two fifths full. With its header, one of the arrays then fills its memory: a slot of the heap, or whole blocks. */
export function lengthFor(entries: number): number {
  const least = Math.max((5 * entries) >> 1, GROUP) + GROUP;
  if (least <= MOST_SMALL) return roundUp(least, Math.max(1 << (29 - Math.clz32(least - 1)), GROUP)) - GROUP;
  const length = roundUp(least, BLOCK_OF_CELLS);
  return (
    (least <= 2 * HALF_BLOCK_OF_INTEGERS ? Math.min(length, roundUp(least, HALF_BLOCK_OF_INTEGERS)) : length) - GROUP
  );
}

/** About half full. */
export const snugLength = (entries: number): number => lengthFor(entries - (entries >> 2));

/** @inline */
const tagOf = (code: number): number => (code & 0x7f) | TAKEN;
/** Where a slot's tag lies in its integer. */
const shiftOf = (index: number): number => (~index & (GROUP - 1)) << 3;

/** Scales the bits of a code that come after its first `shift`, the spare ones included, to an index. */
export const homeOf = (code: number, shift: number, length: number): number =>
  Math.imul((code << shift) >>> 16, length) >>> 16;

/** @sharedOnly */
export const isValue = (value: Stored): boolean => value !== null && value !== undefined && value !== DEAD;

/** @sharedOnly */
export class Segment extends Shared {
  /** All its codes agree in this many of their highest bits. */
  readonly shift: number;
  private readonly groups: number;
  private readonly cells: FixedArray<AtomicRef<Stored>>;
  /** The groups' tags, and then each slot's code, which is there before its value. Searches do not read those. */
  private readonly integers: FixedArray<AtomicInt>;
  /** The part that its values are moving to, until that takes its place. After that it pins nothing. */
  readonly next = new AtomicTaggedRef<Shared | null>(null, STILL);
  private readonly state = new AtomicInt(NEW);

  /** @noinline */
  constructor(shift: number, length: number, integers: number = length + (length >> 2)) {
    super();
    this.shift = shift | 0;
    this.groups = length >> 2;
    this.cells = new FixedArray(2 * length, () => new AtomicRef<Stored>(null));
    this.integers = new FixedArray(integers, () => new AtomicInt(0));
  }

  /** In slots. */
  get length(): number {
    return this.groups << 2;
  }

  /** @inline */
  valueAt(index: number): AtomicRef<Stored> {
    return this.cells.at((index << 1) | VALUE);
  }

  private keyCell(index: number): AtomicRef<Stored> {
    return this.cells.at((index << 1) | KEY);
  }

  /** Null if it has none yet, and undefined if it has died. */
  keyAt(index: number): Key | null | undefined {
    return this.keyCell(index).load() as Key | null | undefined;
  }

  /** For a slot that has been seen with a value. */
  codeAt(index: number): number {
    return this.integers.at((this.groups + index) | 0).load();
  }

  hasTag(index: number): boolean {
    return ((this.integers.at(index >> 2).load() >> shiftOf(index)) & TAKEN) !== 0;
  }

  /** A bit for each slot that has a tag, from the highest down. `start` is the first of a group. */
  takenFrom(start: number, span: number): number {
    let taken = 0;
    for (let slot = 0; slot < span; slot = (slot + GROUP) | 0) {
      const tags = this.integers.at((start + slot) >> 2).load() & ALL_TAKEN;
      taken |= (Math.imul(tags >>> 7, GATHER) & 0xf0000000) >>> slot;
    }
    return taken;
  }

  home(code: number): number {
    return homeOf(code, this.shift, this.groups) << 2;
  }

  private after(index: number): number {
    const next = (index + 1) | 0;
    return next === this.length ? 0 : next;
  }

  /**
   * What the key's slot held, and its index. If it has none: null, and the complement of the slot that it would take.
   * @inline
   */
  probe(code: number, key: Key): readonly [value: Stored, index: number] {
    const { cells, integers, groups } = this;
    const wanted = Math.imul(tagOf(code), EACH_BYTE);
    const home = homeOf(code, this.shift, groups) | 0;
    // The key's slot is most likely in this line, whose cache miss now overlaps with that of the tags.
    cells.at(home << 3).load();
    let group = home;
    do {
      const tags = integers.at(group).load();
      const differences = tags ^ wanted;
      let matches = ~(((differences & ~ALL_TAKEN) + ~ALL_TAKEN) | differences) & ALL_TAKEN;
      while (matches !== 0) {
        const zeros = Math.clz32(matches);
        const index = (group << 2) | (zeros >> 3);
        const value = cells.at((index << 1) | VALUE).load();
        if (typeof key === "string") prefetch(value);
        const own = cells.at((index << 1) | KEY).load();
        if (value !== DEAD) {
          if (own === null) return [null, ~index];
          if (own === key || (key !== key && own !== own)) return [value, index];
        }
        matches &= 0x7fffffff >> zeros;
      }
      if ((tags & TAKEN) === 0) return [null, ~((group << 2) | (Math.clz32(~tags & ALL_TAKEN) >> 3))];
      group = (group + 1) | 0;
      if (group === groups) group = 0;
    } while (group !== home);
    return [null, NOWHERE];
  }

  /** Makes a slot that `probe` offered the key's. It may give up if another thread is claiming one too. */
  claim(index: number, code: number, key: Key): boolean {
    const cell = this.integers.at(index >> 2);
    const tags = cell.load();
    const own = (tags >> shiftOf(index)) & 0xff;
    const isTagged = own === 0 ? cell.compareAndSet(tags, tags | (tagOf(code) << shiftOf(index))) : own === tagOf(code);
    return isTagged && this.keyCell(index).compareAndSet(null, key === 0 ? 0 : key);
  }

  /** Gives the key's own slot its first value, unless it has had one. */
  fill(index: number, code: number, value: Stored): boolean {
    this.integers.at((this.groups + index) | 0).store(code);
    return this.valueAt(index).compareAndSet(null, value);
  }

  /** Gives a key a slot, and returns it. For a segment that has room, and that no other thread can see yet. */
  place(code: number, key: Key): number {
    let index = this.home(code);
    while (this.hasTag(index)) index = this.after(index);
    this.claim(index, code, key);
    return index;
  }

  /** Lets go of a dead slot's key. */
  bury(index: number): void {
    this.keyCell(index).store(undefined);
  }

  /** A probe this long says that the segment is too full. */
  reach(): number {
    return (32 - Math.clz32(this.length)) << 2;
  }

  distance(code: number, index: number): number {
    const distance = index - this.home(code);
    return distance < 0 ? distance + this.length : distance;
  }

  /** Whether an insertion may take that slot. A new segment takes any, so that no resize follows another without progress. */
  admits(code: number, index: number): boolean {
    const state = this.state.load();
    return state === NEW || (state === USED && this.distance(code, index) <= this.reach());
  }

  noteInsertion(): void {
    if (this.state.load() === NEW) this.state.compareAndSet(NEW, USED);
  }

  /** Whether none of its values has begun to move. */
  isStill(): boolean {
    return this.next.load()[1] === STILL;
  }

  /** Whether anyone has begun to freeze it. */
  isFrozen(): boolean {
    return this.state.load() === FROZEN;
  }

  private holdsValue(index: number): boolean {
    const value = this.valueAt(index).load();
    return isValue(value) && value !== GONE;
  }

  /**
   * How many values are here, and how many other slots have been used.
   * @noinline
   */
  count(): readonly [values: number, spent: number] {
    let values = 0;
    let spent = 0;
    for (let index = 0; index < this.length; index = (index + 1) | 0) {
      if (this.holdsValue(index)) values = (values + 1) | 0;
      else if (this.keyAt(index) !== null) spent = (spent + 1) | 0;
    }
    return [values, spent];
  }

  /**
   * Whether a removal from this slot should count the values: if a long run from here has none, or if it is among the last,
   * where a loop that prunes the segment ends. Either is so rare that counting costs little on average.
   */
  mayBeSparse(start: number): boolean {
    const run = Math.max(3 * (28 - Math.clz32(this.length)), GROUP) | 0;
    if (this.length - start <= Math.min(run, 3 * GROUP)) return true;
    for (let index = start & -GROUP, left = run; left > 0; left = (left - 1) | 0) {
      if (this.holdsValue(index)) return false;
      index = this.after(index);
    }
    return true;
  }

  /** Kills a slot unless it has a value, or had one that has moved. Returns what it then holds. */
  expire(index: number): Stored {
    for (const cell = this.valueAt(index); ;) {
      const value = cell.load();
      if (value !== null && value !== undefined) return value;
      if (!cell.compareAndSet(value, DEAD)) continue;
      if (this.keyAt(index) !== null) this.bury(index);
      return DEAD;
    }
  }

  /**
   * Kills the slots that have a key and no value.
   * @noinline
   */
  sweep(): void {
    for (let index = 0; index < this.length; index = (index + 1) | 0)
      if (this.keyAt(index) !== null) this.expire(index);
  }

  /**
   * Kills every slot with no value, so that no other key can come. Returns how many are left.
   * @noinline
   */
  freeze(): number {
    this.state.store(FROZEN);
    let left = 0;
    for (let index = 0; index < this.length; index = (index + 1) | 0)
      if (this.expire(index) !== DEAD) left = (left + 1) | 0;
    return left;
  }
}

/**
 * For a heap that is short of room. Each size of small object takes a block of the heap, so its arrays have one size.
 * @sharedOnly
 */
export function tightSegment(shift: number, entries: number): Segment {
  const length = lengthFor(((5 * entries) >> 3) + 1);
  return length < MOST_SMALL ? new Segment(shift, length, 2 * length) : new Segment(shift, length);
}
