// A hash table that resizes a segment at a time. A segment is frozen, copied in private, and replaced with one CAS. The
// copy shares the entries, so freezing stops only insertions; and an inserter that meets a frozen segment makes a copy of
// its own, with its entry in it. So nobody waits for a copier, and a copier that dies leaves nothing half done.
//
// Invariant: a part is replaced only once it is frozen, and by one that has all its entries but the removed. So a search
// that ends in a part which has been replaced meanwhile gives the answer of a moment at which it had not.

import { AtomicInt, AtomicTaggedRef, FixedArray, type Key, seededHash } from "ungc";
import { pack, type Stored } from "./box.js";
import { Branch, FROZEN, HashEntry, NOWHERE, OPEN, type Part, Segment, segmentFor } from "./segments.js";
import { addTo, INSERTED, lastChange, RETURNED, type Spot, type Step, Table } from "./table.js";

/** A segment with more entries than this splits, which bounds the work of one operation. */
const MOST_ENTRIES = 2048;
const FAN_OUT = 64;
const LEAST_LENGTH = 13;
/** A longer string is not kept in a vacant entry. */
const SHORT_KEY = 64;
/** A code's first bit is its sign. */
const ROOT_SHIFT = 1;
const LAST_CODE = 0x7fffffff;
/** The removal of one key in sixteen always looks whether its segment is too large. */
const SAMPLED = 15 << 3;
const FED = 0x7fffffff;

/** At most two fifths full. With its header, an array of such a length fills its memory: a slot, or whole blocks. */
function lengthFor(entries: number): number {
  const words = Math.max((5 * entries) >> 1, LEAST_LENGTH) + 3;
  return (words <= 512 ? 1 << (32 - Math.clz32(words - 1)) : (words + 1023) & -1024) - 3;
}

const isShort = (key: Key): boolean => (typeof key === "string" ? key.length <= SHORT_KEY : typeof key !== "bigint");

export class HashTable extends Table {
  private readonly seed: number;
  private readonly root = new AtomicTaggedRef<Part | null>(null);
  /** After the heap has had no room for a smaller segment: the size at which to try again. */
  private readonly starvedAbove = new AtomicInt(FED);

  /** The checker chooses small limits, to reach a split and a merge. */
  constructor(
    seed: number,
    private readonly mostEntries: number = MOST_ENTRIES,
    private readonly fanOut: number = FAN_OUT,
  ) {
    super();
    this.seed = seed | 0;
  }

  /** @inline */
  find(key: Key): Spot {
    const code = seededHash(key, this.seed) >>> 1;
    const segment = segmentFor(this.root.load()[0], code);
    if (segment === null) return [null, null, null, NOWHERE, code];
    const [entry, value, index] = segment.probe(code, key);
    return [entry, value === undefined ? null : value, segment, index, code];
  }

  /**
   * A first try, with no loop and little to keep across its write.
   * @inline
   */
  override put(key: Key, value: unknown): void {
    const spot = this.find(key);
    const [entry, seen, , , code] = spot;
    if (entry === null) return this.putNew(spot, key, value);
    const stored = pack(value);
    if (seen !== null) {
      if (entry.value.compareAndSet(seen, stored)) return;
    } else {
      const counter = this.counter();
      if (entry.value.compareAndSet(undefined, stored)) return addTo(counter, 1, code);
    }
    super.put(key, value);
  }

  /** @noinline */
  private putNew(spot: Spot, key: Key, value: unknown): void {
    if (!this.insert(spot, key, pack(value))) super.put(key, value);
  }

  /** @inline */
  override delete(key: Key): boolean {
    const spot = this.find(key);
    if (spot[1] === null) return false;
    if (this.remove(spot)) return true;
    return super.delete(key);
  }

  /** @inline */
  insert([vacant, , holder, index, code]: Spot, key: Key, value: Stored): boolean {
    const segment = holder instanceof Segment ? holder : null;
    const counter = this.counter();
    const isIn =
      vacant !== null ? vacant.value.compareAndSet(undefined, value) : this.link(segment, index, code, key, value);
    if (isIn) addTo(counter, 1, code);
    return isIn;
  }

  /** @noinline */
  private link(segment: Segment | null, index: number, code: number, key: Key, value: Stored): boolean {
    const entry = new HashEntry(code, key === 0 ? 0 : key, value);
    if (segment !== null && index !== NOWHERE && segment.distance(code, index) <= segment.reach()) {
      if (segment.fill(index, entry)) return true;
      if (!segment.isFrozen()) return false;
    }
    return this.linkByCopying(segment, entry);
  }

  /** @noinline */
  private linkByCopying(old: Segment | null, entry: HashEntry): boolean {
    const { code } = entry;
    let cell = this.root;
    let shift = ROOT_SHIFT;
    let [part] = cell.load();
    while (part instanceof Branch) {
      const [child, state] = part.cellFor(code).load();
      if (state === FROZEN) {
        // Someone began to merge it.
        cell.compareAndSet(part, OPEN, part.thawed(), OPEN);
        return false;
      }
      cell = part.cellFor(code);
      shift = part.childShift();
      part = child;
    }
    if (part !== old) return false;
    old?.freeze();
    if (old !== null && old.probe(code, entry.key)[0] !== null) return false;
    const fresh = old === null ? new Segment(shift, LEAST_LENGTH) : this.roomFor(old, code);
    old?.copyTo(fresh);
    segmentFor(fresh, code)?.place(entry);
    if (!cell.compareAndSet(old, OPEN, fresh, OPEN)) return false;
    this.starvedAbove.store(FED);
    fresh.sweep();
    return true;
  }

  /** An empty part with room for a frozen segment's entries, and for one more code. */
  private roomFor(old: Segment, code: number): Part {
    const entries = old.sweep() + 1;
    if (8 * entries >= this.mostEntries) this.stripeCount();
    // Keys that have come and gone may well come again.
    if (entries <= this.mostEntries)
      return new Segment(old.shift, lengthFor(entries + Math.min(old.spent(), (3 * entries) >> 2)));
    const branch = new Branch(old.shift, this.fanOut);
    const loads = new FixedArray(this.fanOut, () => new AtomicInt());
    loads.at(branch.home(code)).add(1);
    for (const slot of old.slots) {
      const [entry] = slot.load();
      if (entry !== null) loads.at(branch.home(entry.code)).add(1);
    }
    for (let index = 0; index < loads.length; index++) {
      const load = loads.at(index).load();
      if (load > 0) branch.children.at(index).store(new Segment(branch.childShift(), lengthFor(load)), OPEN);
    }
    return branch;
  }

  /**
   * While this thread's keys come straight back, an entry is only left vacant, for its key's return. So is one that lies
   * far from home, since a key that kept coming back to a new slot would soon have the segment copied. Others are not:
   * a search for an absent key would have to fetch its entry.
   * @inline
   */
  remove([entry, value, holder, index, code]: Spot): boolean {
    if (entry === null || !(holder instanceof Segment)) return false;
    const counter = this.counter();
    const last = lastChange(counter);
    const isChurn = last === RETURNED && isShort(entry.key);
    const isKept = isChurn || 2 * holder.distance(code, index) >= holder.reach();
    if (!entry.value.compareAndSet(value, isKept ? undefined : null)) return false;
    addTo(counter, -1, code);
    // A table can also drain with insertions in between.
    const mayBeDraining = last < INSERTED || (code & SAMPLED) === 0;
    if (!isChurn || mayBeDraining) this.tidy(holder, index, code, isKept, mayBeDraining);
    return true;
  }

  /** @noinline */
  private tidy(segment: Segment, index: number, code: number, isKept: boolean, mayBeDraining: boolean): void {
    if (!isKept) segment.spend(index);
    if (segment.isFrozen()) {
      // A copier sweeps its copy once that is in place. A removal that comes later than that finds the copy here.
      const current = segmentFor(this.root.load()[0], code);
      if (current !== segment) current?.sweep();
    }
    if (mayBeDraining && segment.isSparseAt(index)) this.shrink(code);
  }

  /** @noinline */
  private shrink(code: number): void {
    try {
      while (this.shrinkOnce(code));
    } catch {
      // The heap is full. Finding that out takes a collection, so it is not tried at every removal.
      this.starvedAbove.store(this.size() >> 1);
    }
  }

  /** Replaces the highest part on the code's path that is too large for its entries. Returns whether there was one. */
  private shrinkOnce(code: number): boolean {
    const starvedAbove = this.starvedAbove.load();
    const mayAllocate = starvedAbove === FED || this.size() <= starvedAbove;
    for (let cell = this.root; ;) {
      const [part, state] = cell.load();
      if (part === null) return false;
      const mayCopy = mayAllocate && state === OPEN;
      if (part instanceof Branch) {
        if (part.isSmall(this.mostEntries) && (part.sweep() === 0 || mayCopy)) return this.replace(cell, part, state);
        cell = part.cellFor(code);
        continue;
      }
      const [entries, { length }] = [part.sweep(), part.slots];
      const isTooLarge =
        entries === 0 ? length > LEAST_LENGTH || part.shift > ROOT_SHIFT : mayCopy && 2 * lengthFor(entries) <= length;
      return isTooLarge && this.replace(cell, part, state);
    }
  }

  /** An empty part goes with no allocation, even from a frozen branch: a copy of that branch is right with or without it. */
  private replace(cell: AtomicTaggedRef<Part | null>, part: Part, state: number): boolean {
    if (part instanceof Segment) part.freeze();
    else if (!part.freezeIfSmall(this.mostEntries)) return false;
    const entries = part.sweep();
    if (entries > 0 && state === FROZEN) return false;
    const fresh = entries === 0 ? null : new Segment(part.shift, lengthFor(entries));
    if (fresh !== null) part.copyTo(fresh);
    if (cell.compareAndSet(part, state, fresh, state)) fresh?.sweep();
    return true;
  }

  /** The segment for a code, and the last code that would go there. */
  private spanAt(code: number): readonly [segment: Segment | null, last: number] {
    let [part] = this.root.load();
    let shift = ROOT_SHIFT;
    while (part instanceof Branch) {
      shift = part.childShift() | 0;
      [part] = part.cellFor(code).load();
    }
    return [part, shift > 31 ? code : code | (-1 >>> shift)];
  }

  /** An entry's order is its code. Those that share one come in the order of their keys. */
  following(order: number, key: Key | undefined): Step {
    const passed = order < 0 ? -1 : order | 0;
    for (let from = Math.max(passed, 0); ;) {
      const [segment, last] = this.spanAt(from);
      const [entry, tied] = segment === null ? [null, false] : segment.successor(from, passed, key);
      if (entry !== null) {
        const value = entry.value.load();
        if (value !== null && value !== undefined) return [entry, value, entry.code, tied];
      } else if (last === LAST_CODE) return [null, null, 0, false];
      else from = (last + 1) | 0;
    }
  }

  override stashAfter(room: number, order: number, values: boolean): number {
    let count = 0;
    for (let passed = order < 0 ? -1 : order | 0; passed !== LAST_CODE;) {
      const from = (passed + 1) | 0;
      const [segment, last] = this.spanAt(from);
      if (segment !== null) {
        const [stashed, isWhole] = segment.stash(room | 0, count, from, values);
        if (!isWhole) return stashed;
        count = stashed | 0;
      }
      passed = last | 0;
    }
    return count;
  }
}
