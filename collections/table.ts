// What the hash table and the skip list have in common: a search that only reads, writes that are one CAS at the spot that
// it found, and a count.
//
// Invariant: at any moment one cell at most holds a key's value, and a write to a spot fails unless its cell is that one.

import { AtomicInt, AtomicRef, FixedArray, type Key, Shared, threadIndex } from "ungc";
import { pack, type Stored } from "./box.js";

/** Where a key is or would go, and its value, or null if it was absent. The rest means something only to the table. */
export type Spot = readonly [node: Shared | null, value: Stored, holder: Shared | null, index: number, order: number];

/** A step of an iteration, which goes on from `order`, and from the key too if it is `tied`. The last has no value. */
export type Step = readonly [key: Key, value: Stored, order: number, tied: boolean];

const STRIPES = 16;
/** Integers in a cache line. */
const STRIPE_LENGTH = 16;
/**
 * A counter's low bits tell its last change: a removal after an insertion, as three bits of the key's code, or one of those
 * below. The count above them wraps, but no heap holds so many that the sum does.
 */
const CHANGE_BITS = 4;
const CHANGE_MASK = (1 << CHANGE_BITS) - 1;
const CODE_MASK = 7;
/** A removal after a removal. */
const DRAINED = 8;
export const INSERTED = 9;
/** It was the insertion of a key that had just been removed, or of one with the same three bits. */
export const RETURNED = 10;

/** @sharedOnly */
export const lastChange = (counter: AtomicInt): number => counter.load() & CHANGE_MASK;

/**
 * `change` is 1 or -1.
 * @sharedOnly
 */
export function addTo(counter: AtomicInt, change: number, code: number): void {
  for (;;) {
    const word = counter.load();
    const last = word & CHANGE_MASK;
    const bits = code & CODE_MASK;
    const next = change < 0 ? (last < INSERTED ? DRAINED : bits) : last === bits ? RETURNED : INSERTED;
    if (counter.compareAndSet(word, ((word ^ last) + (change << CHANGE_BITS)) | next)) return;
  }
}

/** @sharedOnly */
export abstract class Table extends Shared {
  // The count is the sum of this counter and the stripes. It follows each insertion and removal, one step behind.
  private readonly common = new AtomicInt(0);
  private readonly stripes = new AtomicRef<FixedArray<AtomicInt> | null>(null);
  /** While any thread is adding the stripes up, writers leave them alone. A death there only costs speed. */
  private readonly adders = new AtomicInt(0);

  /** It only reads, so the compiler publishes nothing for it, and a key that is found is never copied. */
  abstract find(key: Key): Spot;
  /** Inserts a key that was absent, unless the spot has changed. If it throws, the table holds what it held. */
  abstract insert(spot: Spot, key: Key, value: Stored): boolean;
  /** Replaces the spot's value, if it still holds it. */
  abstract replace(spot: Spot, value: Stored): boolean;
  /** Removes the spot's key, if it still holds its value. It needs no memory. */
  abstract remove(spot: Spot, key: Key): boolean;
  /** The first entry after `order` or, given a key, after that key of that order. */
  abstract following(order: number, key: Key | undefined): Step;

  put(key: Key, value: unknown): void {
    this.putSlowly(key, value);
  }

  /** @noinline */
  putSlowly(key: Key, value: unknown): void {
    for (;;) {
      const spot = this.find(key);
      const stored = this.pack(value);
      if (spot[1] === null ? this.insert(spot, key, stored) : this.replace(spot, stored)) return;
    }
  }

  /** @noinline */
  delete(key: Key): boolean {
    for (;;) {
      const spot = this.find(key);
      if (spot[1] === null) return false;
      if (this.remove(spot, key)) return true;
    }
  }

  /** Stashes the entries after `order`, as far as some order. Returns how many. */
  stashAfter(_room: number, _order: number, _values: boolean): number {
    return 0;
  }

  pack(value: unknown): Stored {
    return pack(value);
  }

  /** @noinline */
  size(): number {
    let sum = this.common.load() >> CHANGE_BITS;
    const stripes = this.stripes.load();
    if (stripes !== null) {
      this.adders.add(1);
      sum = 0;
      for (let stripe = 0; stripe < STRIPES; stripe++) sum += stripes.at(stripe * STRIPE_LENGTH).load() >> CHANGE_BITS;
      sum += this.common.load() >> CHANGE_BITS;
      this.adders.add(-1);
    }
    return Math.max((sum << CHANGE_BITS) >> CHANGE_BITS, 0);
  }

  /** The running thread's. Finding it before a write spares publishing it afterwards. */
  protected counter(): AtomicInt {
    const stripes = this.stripes.load();
    if (stripes === null || this.adders.load() !== 0) return this.common;
    return stripes.at(Math.imul(threadIndex() & (STRIPES - 1), STRIPE_LENGTH));
  }

  /**
   * For a table that has grown large enough to spare a cache line for each thread.
   * @noinline
   */
  protected stripeCount(): void {
    if (this.stripes.load() !== null) return;
    this.stripes.compareAndSet(null, new FixedArray((STRIPES - 1) * STRIPE_LENGTH + 1, () => new AtomicInt(0)));
  }
}
