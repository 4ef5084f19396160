// A hash table that resizes a segment at a time. A segment is frozen, copied in private, and replaced with one CAS. The
// copy shares the entries, so freezing stops only insertions; and an inserter that meets a frozen segment makes a copy of
// its own, with its entry in it. So nobody waits for a copier, and a copier that dies leaves nothing half done.
//
// Invariant: a part is replaced only once it is frozen, and by one that has all its present entries. So a search that
// ends in a part which has been replaced meanwhile gives the answer of a moment at which it had not.

import { AtomicInt, AtomicTaggedRef, compare, FixedArray, type Key, seededHash } from "ungc";
import type { Stored } from "./box.js";
import {
  Branch,
  FROZEN,
  Link,
  linkFor,
  NOWHERE,
  OPEN,
  type Part,
  place,
  Segment,
  segmentFor,
  UNCLAIMED,
} from "./segments.js";
import { type Spot, type Step, Table } from "./table.js";

/** A segment with more entries than this splits, which bounds the work of one operation. */
const MOST_ENTRIES = 2048;
const FAN_OUT = 64;
const LEAST_LENGTH = 13;
const STRIPED_FROM = 256;
const ROOT_SHIFT = 1;
const LAST_CODE = 0x7fffffff;
const FED = 0x7fffffff;

/** At most two fifths full. With its header, an array of such a length fills its memory: a slot, or whole blocks. */
function lengthFor(entries: number): number {
  const words = Math.max((5 * entries) >> 1, LEAST_LENGTH) + 3;
  return (words <= 512 ? 1 << (32 - Math.clz32(words - 1)) : (words + 1023) & -1024) - 3;
}

export class HashTable<V> extends Table<V> {
  private readonly root = new AtomicTaggedRef<Part<V> | null>(null);
  /** After the heap has had no room for a smaller segment: the size at which to try again. */
  private readonly starvedAbove = new AtomicInt(FED);

  /** The checker chooses small limits, to reach a split and a merge. `fanOut` is a power of two. */
  constructor(
    private readonly seed: number,
    private readonly mostEntries: number = MOST_ENTRIES,
    private readonly fanOut: number = FAN_OUT,
  ) {
    super();
  }

  find(key: Key): Spot<V> {
    const code = Math.max(seededHash(key, this.seed) >>> 1, 1);
    const segment = segmentFor(this.root.load()[0], code);
    if (segment === null) return [null, null, null, NOWHERE, code];
    const [index, isClaimed] = segment.probe(code);
    const head = isClaimed ? segment.heads.at(index).load()[0] : null;
    const link = linkFor(head, key);
    const value = link === null ? null : link.value.load();
    return [value === null ? head : link, value, segment, index, code];
  }

  insert([entry, , holder, index, code]: Spot<V>, key: Key, value: Stored<V>): boolean {
    const [segment, head] = [holder as Segment<V> | null, entry as Link<V> | null];
    const link = new Link<V>(key === 0 ? 0 : key, value, head);
    const isClaimed = segment !== null && index !== NOWHERE && segment.codes.at(index).load() === code;
    if (segment !== null && (isClaimed || segment.isNear(code, index))) {
      if (!isClaimed && !segment.codes.at(index).compareAndSet(UNCLAIMED, code)) return false;
      const cell = segment.heads.at(index);
      if (cell.compareAndSet(head, OPEN, link, OPEN)) {
        this.addToCount(1);
        return true;
      }
      if (cell.load()[1] === OPEN) return false;
    }
    return this.insertByCopying(segment, code, link);
  }

  /** @noinline */
  private insertByCopying(old: Segment<V> | null, code: number, link: Link<V>): boolean {
    let cell = this.root;
    let shift = ROOT_SHIFT;
    let [part] = cell.load();
    while (part instanceof Branch) {
      const branch = part as Branch<V>;
      const [child, state] = branch.cellFor(code).load();
      if (state === FROZEN) {
        // Someone began to merge it.
        cell.compareAndSet(branch, OPEN, branch.thawed(), OPEN);
        return false;
      }
      [cell, shift, part] = [branch.cellFor(code), branch.childShift(), child];
    }
    if (part !== old) return false;
    let head: Link<V> | null = null;
    if (old !== null) {
      old.freeze();
      const [index, isClaimed] = old.probe(code);
      if (isClaimed) [head] = old.heads.at(index).load();
      const rival = linkFor(head, link.key);
      if (rival !== null && rival.value.load() !== null) return false;
    }
    const entries = (old?.load() ?? 0) + 1;
    if (entries >= STRIPED_FROM) this.stripeCount();
    const fresh =
      old !== null && entries > this.mostEntries ? this.split(old, code) : new Segment<V>(shift, lengthFor(entries));
    old?.copyTo(fresh);
    link.next.store(head);
    place(fresh, code, link);
    if (!cell.compareAndSet(old, OPEN, fresh, OPEN)) return false;
    this.addToCount(1);
    this.starvedAbove.store(FED);
    fresh.sweep();
    return true;
  }

  /** An empty branch with room for a frozen segment's entries, and for one more code. */
  private split(old: Segment<V>, code: number): Branch<V> {
    const branch = new Branch<V>(old.shift, this.fanOut);
    const loads = new FixedArray(branch.length, () => new AtomicInt());
    loads.at(branch.home(code)).add(1);
    for (let index = 0; index < old.length; index++)
      if (old.heads.at(index).load()[0] !== null) loads.at(branch.home(old.codes.at(index).load())).add(1);
    for (let index = 0; index < branch.length; index++) {
      const load = loads.at(index).load();
      if (load > 0) branch.children.at(index).store(new Segment<V>(branch.childShift(), lengthFor(load)), OPEN);
    }
    return branch;
  }

  protected unlink([, , holder, index, code]: Spot<V>): void {
    const segment = holder as Segment<V>;
    if (segment.prune(index)) this.pruneCopies(segment, code);
    else if (segment.isSparseAt(index)) this.shrink(code);
  }

  /**
   * A copier sweeps its copy once that is in place. A removal that comes later than that finds the copy here.
   * @noinline
   */
  private pruneCopies(frozen: Segment<V>, code: number): void {
    for (let last = frozen; ;) {
      const segment = segmentFor(this.root.load()[0], code);
      if (segment === null || segment === last) break;
      const [index, isClaimed] = segment.probe(code);
      if (!isClaimed || !segment.prune(index)) break;
      last = segment;
    }
    this.shrink(code);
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
      const isBranch = part instanceof Branch;
      if (
        isBranch ? (part as Branch<V>).isSmall(this.mostEntries) : part.length > LEAST_LENGTH || part.shift > ROOT_SHIFT
      ) {
        const entries = part.load();
        const isWorthwhile = isBranch || 2 * lengthFor(entries) <= part.length;
        if (entries === 0 || (isWorthwhile && mayAllocate && state === OPEN)) return this.replace(cell, part, state);
      }
      if (!isBranch) return false;
      cell = (part as Branch<V>).cellFor(code);
    }
  }

  /** An empty part goes with no allocation, even from a frozen branch: a copy of that branch is right with or without it. */
  private replace(cell: AtomicTaggedRef<Part<V> | null>, part: Part<V>, state: number): boolean {
    if (part instanceof Segment) part.freeze();
    else if (!(part as Branch<V>).freezeIfSmall(this.mostEntries)) return false;
    const entries = part.load();
    if (entries > 0 && state === FROZEN) return false;
    const fresh = entries === 0 ? null : new Segment<V>(part.shift, lengthFor(entries));
    if (fresh !== null) part.copyTo(fresh);
    if (cell.compareAndSet(part, state, fresh, state)) fresh?.sweep();
    return true;
  }

  /** Entries that share a code come in the order of their keys. */
  following(order: number, key: Key | undefined): Step<V> {
    let least = Math.max(order, 1);
    while (least <= LAST_CODE) {
      const from = least | 0;
      let [part] = this.root.load();
      let shift = ROOT_SHIFT;
      while (part instanceof Branch) {
        shift = (part as Branch<V>).childShift();
        [part] = (part as Branch<V>).cellFor(from).load();
      }
      const segment = part as Segment<V> | null;
      const index = segment === null ? NOWHERE : segment.successor(from);
      if (segment === null || index === NOWHERE) {
        least = shift > 31 ? from + 1 : (from | (-1 >>> shift)) + 1;
        continue;
      }
      const code = segment.codes.at(index).load();
      const [head] = segment.heads.at(index).load();
      const tied = head !== null && (head.next.load() !== null || (key !== undefined && code === order));
      const link = tied ? leastAfter(head, code === order ? key : undefined) : head;
      const value = link === null ? null : link.value.load();
      if (value !== null) return [link, value, tied ? code : code + 1, tied];
      // If it was removed just now, there may be another behind it.
      if (!tied || link === null) least = code + 1;
    }
    return [null, null, 0, false];
  }
}

/** @noinline */
function leastAfter<V>(head: Link<V> | null, key: Key | undefined): Link<V> | null {
  let least: Link<V> | null = null;
  for (let link = head; link !== null; link = link.next.load()) {
    const isAhead = link.value.load() !== null && (key === undefined || compare(link.key, key) > 0);
    if (isAhead && (least === null || compare(link.key, least.key) < 0)) least = link;
  }
  return least;
}
