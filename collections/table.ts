// What the hash table and the skip list have in common: entries, and a count of them.
//
// Invariant: an entry is present from the CAS that links it until the CAS that sets its value to null, and never again.
// No two present entries have one key. So replacing and removing are one CAS on the entry, whatever the index is doing.

import { AtomicInt, AtomicRef, FixedArray, type Key, Shared, threadIndex } from "ungc";
import { pack, type Stored } from "./box.js";

/** @sharedOnly */
export abstract class Entry<V> extends Shared {
  readonly value: AtomicRef<Stored<V> | null>;

  constructor(
    readonly key: Key,
    value: Stored<V> | null,
  ) {
    super();
    this.value = new AtomicRef<Stored<V> | null>(value);
  }
}

/**
 * Where a key is or would go. If `value` is not null, `entry` is the key's and held that value. The rest means something
 * only to the table.
 */
export type Spot<V> = readonly [
  entry: Entry<V> | null,
  value: Stored<V> | null,
  holder: Shared | null,
  index: number,
  order: number,
];

/** A step of an iteration, which goes on from `order`, and from the entry's key too if it is `tied`. */
export type Step<V> = readonly [entry: Entry<V> | null, value: Stored<V> | null, order: number, tied: boolean];

const STRIPES = 16;
/** Integers in a cache line. */
const STRIPE_LENGTH = 16;

/** @sharedOnly */
export abstract class Table<V> extends Shared {
  // The count is this plus the stripes. It follows each insertion and removal, one step behind.
  private readonly count = new AtomicInt(0);
  private readonly stripes = new AtomicRef<FixedArray<AtomicInt> | null>(null);
  /** While any thread is adding the stripes up, writers leave them alone. A death there only costs speed. */
  private readonly counters = new AtomicInt(0);

  /** It only reads, so the compiler publishes nothing for it, and a key that is found is never copied. */
  abstract find(key: Key): Spot<V>;
  /** Inserts a key that was absent, unless the spot has changed. If it throws, the table holds what it held. */
  abstract insert(spot: Spot<V>, key: Key, value: Stored<V>): boolean;
  /** Takes an entry that has lost its value out of the index. It needs no memory. */
  protected abstract unlink(spot: Spot<V>): void;
  /** The first entry from `order` on or, given a key, after that key of that order. */
  abstract following(order: number, key: Key | undefined): Step<V>;

  pack(value: V): Stored<V> {
    return pack(value);
  }

  /** Removes the spot's entry, if it still holds its value. */
  remove(spot: Spot<V>): boolean {
    const [entry, value] = spot;
    if (entry === null || !entry.value.compareAndSet(value, null)) return false;
    this.addToCount(-1);
    this.unlink(spot);
    return true;
  }

  /** @noinline */
  size(): number {
    const unstriped = this.count.load();
    const stripes = this.stripes.load();
    if (stripes === null) return Math.max(unstriped, 0);
    this.counters.add(1);
    let sum = 0;
    for (let stripe = 0; stripe < STRIPES; stripe++) sum += stripes.at(stripe * STRIPE_LENGTH).load();
    sum = (sum + this.count.load()) | 0;
    this.counters.add(-1);
    return Math.max(sum, 0);
  }

  protected addToCount(change: number): void {
    const stripes = this.stripes.load();
    if (stripes === null || this.counters.load() !== 0) this.count.add(change);
    else stripes.at((threadIndex() & (STRIPES - 1)) * STRIPE_LENGTH).add(change);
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
