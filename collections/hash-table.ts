// The operations of a hash table. Replacing or removing a value is one CAS on its slot. An inserter that finds its segment
// too full, or frozen, sees the move through and searches again.
//
// Invariant: a part is replaced only once it has no value left, and no key is added to its `next` that it never had. So a
// search that ends in a part which has been replaced meanwhile gives the answer of a moment at which it had not.

import { type Key, seededHash } from "ungc";
import { DEAD, GONE, needsBox, type Stored } from "./box.js";
import { Branch, nextOf, segmentFor } from "./branches.js";
import { Directory } from "./directory.js";
import { land, Moving } from "./moves.js";
import { stash, successor } from "./scans.js";
import { NOWHERE, Segment, SPARE_BITS } from "./segments.js";
import { addTo, INSERTED, lastChange, RETURNED, type Spot, type Step } from "./table.js";

// The longest strings that are kept in vacant slots: anywhere, and far from home.
const SHORT_KEY = 64;
const LONG_KEY = 1024;
const LAST_CODE = 0x3fffffff;
/** The removal of one key in four always looks whether its segment is too large. */
const SAMPLED = 3 << 3;

const isWithin = (key: Key, most: number): boolean =>
  typeof key === "string" ? key.length <= most : typeof key !== "bigint";

export class HashTable extends Directory {
  private readonly seed: number;

  constructor(seed: number, mostEntries?: number, fanOut?: number) {
    super(mostEntries, fanOut);
    this.seed = seed | 0;
  }

  /**
   * The spot's index is that of `Segment.probe`.
   * @inline
   */
  find(key: Key): Spot {
    return this.search(seededHash(key, this.seed) >>> SPARE_BITS, key);
  }

  /** @inline */
  private search(code: number, key: Key): Spot {
    for (let [part] = this.root.load(); ;) {
      const segment = segmentFor(part, code);
      if (segment === null) return [null, null, null, NOWHERE, code];
      const [value, index] = segment.probe(code, key);
      if (value !== GONE) return [null, value instanceof Moving ? value.value : (value ?? null), segment, index, code];
      part = nextOf(segment) ?? this.root.load()[0];
    }
  }

  /**
   * A first try, with no loop and little to keep across its write.
   * @inline
   */
  override put(key: Key, value: unknown): void {
    if (needsBox(value)) return this.putSlowly(key, value);
    const spot = this.find(key);
    const [, seen, holder, index, code] = spot;
    if (index < 0 || !(holder instanceof Segment)) return this.putNew(spot, key, value);
    if (seen !== null) {
      if (holder.valueAt(index).compareAndSet(seen, value)) return;
    } else {
      const counter = this.counter();
      if (holder.valueAt(index).compareAndSet(undefined, value)) return addTo(counter, 1, code);
    }
    this.putSlowly(key, value);
  }

  /** @noinline */
  private putNew(spot: Spot, key: Key, value: unknown): void {
    if (!this.insert(spot, key, value)) this.putSlowly(key, value);
  }

  /** @inline */
  override delete(key: Key): boolean {
    const spot = this.find(key);
    if (spot[1] === null) return false;
    if (this.remove(spot, key)) return true;
    return super.delete(key);
  }

  /** @inline */
  replace([, seen, holder, index]: Spot, value: Stored): boolean {
    if (!(holder instanceof Segment)) return false;
    if (holder.valueAt(index).compareAndSet(seen, value)) return true;
    land(holder, index);
    return false;
  }

  /** @inline */
  insert([, , holder, index, code]: Spot, key: Key, value: Stored): boolean {
    const segment = holder instanceof Segment ? holder : null;
    const counter = this.counter();
    const isIn =
      (segment !== null && index >= 0 && segment.valueAt(index).compareAndSet(undefined, value)) ||
      this.fill(segment, index, code, key, value);
    if (isIn) addTo(counter, 1, code);
    return isIn;
  }

  /**
   * Gives a slot its first value.
   * @noinline
   */
  private fill(segment: Segment | null, index: number, code: number, key: Key, value: Stored): boolean {
    const slot = index < 0 ? ~index : index;
    if (segment === null || (index < 0 && (index === NOWHERE || !segment.admits(code, slot))))
      return this.makeRoom(segment, code, key, value);
    if (index < 0 && !segment.claim(slot, code, key)) return false;
    if (segment.fill(slot, code, value)) {
      segment.noteInsertion();
      return true;
    }
    // It may have died before it had the key.
    if (segment.valueAt(slot).load() === DEAD) segment.bury(slot);
    return false;
  }

  /**
   * A slot is only left vacant, for its key's return, if the key is a number or this thread's keys come straight back. So is
   * one that lies far from home, since a key that kept coming back to a new slot would soon have the segment moved.
   * @inline
   */
  remove([, value, holder, index, code]: Spot, key: Key): boolean {
    if (!(holder instanceof Segment)) return false;
    const counter = this.counter();
    const last = lastChange(counter);
    const isKept =
      typeof key === "number" ||
      (last === RETURNED && isWithin(key, SHORT_KEY)) ||
      (2 * holder.distance(code, index) >= holder.reach() && isWithin(key, LONG_KEY));
    if (!holder.valueAt(index).compareAndSet(value, isKept ? undefined : DEAD)) {
      land(holder, index);
      return false;
    }
    addTo(counter, -1, code);
    if (!isKept) holder.bury(index);
    // A table can also drain with insertions in between.
    if (last < INSERTED || (code & SAMPLED) === 0) this.shrinkIfSparse(holder, index, code);
    return true;
  }

  /** The segment for a code, and the last code that would go there. */
  private spanAt(code: number): readonly [segment: Segment | null, last: number] {
    let [part] = this.root.load();
    let shift = SPARE_BITS;
    while (part instanceof Branch) {
      shift = part.childShift() | 0;
      [part] = part.cellFor(code).load();
    }
    return [part, shift > 31 ? code : code | (-1 >>> shift)];
  }

  /** An entry's order is its code. Those that share one come in the order of their keys. */
  following(order: number, key: Key | undefined): Step {
    let passed = order < 0 ? -1 : order | 0;
    let after = key;
    for (let from = Math.max(passed, 0); ;) {
      const [segment, last] = this.spanAt(from);
      const [next, code, tied] = segment === null ? [undefined, 0, false] : successor(segment, from, passed, after);
      if (next !== undefined) {
        const [, value] = this.search(code, next);
        if (value !== null) return [next, value, code, tied];
        from = passed = code;
        after = next;
      } else if (last === LAST_CODE) return [0, null, 0, false];
      else from = (last + 1) | 0;
    }
  }

  override stashAfter(room: number, order: number, values: boolean): number {
    let count = 0;
    for (let passed = order < 0 ? -1 : order | 0; passed !== LAST_CODE;) {
      const from = (passed + 1) | 0;
      const [segment, last] = this.spanAt(from);
      if (segment !== null) {
        const [stashed, isWhole] = stash(segment, room | 0, count, from, values);
        if (!segment.isStill()) return count;
        if (!isWhole) return stashed;
        count = stashed | 0;
      }
      passed = last | 0;
    }
    return count;
  }
}
