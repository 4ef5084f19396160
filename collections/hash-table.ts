// A hash index. Entries are sorted by hash, and each bucket is a dummy node at the start of its range, so no entry ever
// moves. Buckets come and go one at a time, by number: bucket 1 starts halfway through the hashes, 2 and 3 at the odd
// quarters, 4 to 7 at the odd eighths, and so on.
//
// Invariant: a cell of the directory is null or holds a dummy of that bucket. Any dummy may be missing or removed, and
// the bucket before it in the list then serves.
//
// Ori Shalev and Nir Shavit, "Split-Ordered Lists: Lock-Free Extensible Hash Tables", resized as in Witold Litwin,
// "Linear Hashing: A New Tool for File and Table Addressing".

import { AtomicInt, AtomicRef, FixedArray, hash, type Key, Shared } from "ungc";
import { evict, type Gap, Node, seek } from "./list.js";
import { Table } from "./table.js";

/** Entries for each bucket. The gap keeps a table of steady size from resizing. */
const MOST_LOAD = 2;
const LEAST_LOAD = 0.5;
/** Enough for all the entries that fit in the largest heap. */
const SEGMENTS = 25;

/**
 * The dummies of the buckets from `length` to `2 * length - 1`.
 * @sharedOnly
 */
class Segment extends Shared {
  readonly dummies: FixedArray<AtomicRef<Node | null>>;

  constructor(length: number) {
    super();
    this.dummies = new FixedArray(length, () => new AtomicRef<Node | null>(null));
  }
}

const segmentOf = (bucket: number): number => (31 - Math.clz32(bucket)) | 0;
/** Just before the bucket's least hash, where no entry can be. */
const orderOfDummy = (bucket: number): number => (((2 * bucket + 1) << Math.clz32(bucket)) >>> 0) - 0.5;

export class HashTable<V> extends Table<V> {
  /** Bucket 0 starts at the head. */
  private readonly buckets = new AtomicInt(1);
  private readonly segments = new FixedArray(SEGMENTS, () => new AtomicRef<Segment | null>(null));

  orderOf(key: Key): number {
    return hash(key);
  }

  protected search(order: number, key: Key, past: boolean): Gap {
    return seek(this.startFor(order), order, key, past);
  }

  private startFor(order: number): Node {
    if (order <= 0) return this.head;
    const finest = segmentOf(this.buckets.load());
    // In the finest fractions of the hashes. A dummy's own order rounds down, into the bucket before it.
    for (let start = (order >>> (31 - finest)) | 0; start !== 0; start = (start - 1) | 0) {
      const zeros = segmentOf(start & -start);
      const segment = this.segments.at((finest - zeros) | 0).load();
      if (segment === null) continue;
      const dummy = segment.dummies.at(start >> (zeros + 1)).load();
      if (dummy !== null && !dummy.isMarked()) return dummy;
    }
    return this.head;
  }

  protected link(pred: Node, entry: Node, curr: Node | null): boolean {
    // Growing comes first, so that a full heap refuses the entry and changes nothing.
    for (;;) {
      const buckets = this.buckets.load();
      if (this.count.load() < buckets * MOST_LOAD) return pred.link(entry, curr);
      this.addBucket(buckets);
      // A thread that was overtaken by removals takes back its own work.
      if (!this.buckets.compareAndSet(buckets, buckets + 1) && this.buckets.load() < buckets) this.dropBucket(buckets);
    }
  }

  protected override shed(): void {
    for (;;) {
      const last = this.buckets.load() - 1;
      if (last === 0 || this.count.load() > last * LEAST_LOAD) return;
      if (this.buckets.compareAndSet(last + 1, last)) this.dropBucket(last);
    }
  }

  private addBucket(bucket: number): void {
    const index = segmentOf(bucket);
    const cell = this.segments.at(index);
    const order = orderOfDummy(bucket);
    for (;;) {
      const segment = cell.load();
      if (segment === null) {
        cell.compareAndSet(null, new Segment(1 << index));
        continue;
      }
      const [pred, curr] = this.neighbours(order, 0, false);
      const dummy = curr !== null && curr.order === order ? curr : new Node(order, 0, curr);
      if (dummy === curr || pred.link(dummy, curr)) return segment.dummies.at(bucket ^ (1 << index)).store(dummy);
    }
  }

  private dropBucket(bucket: number): void {
    const order = orderOfDummy(bucket);
    const [pred, dummy] = this.neighbours(order, 0, false);
    if (dummy !== null && dummy.order === order) {
      evict(pred, dummy);
      this.purge(dummy);
    }
    const index = segmentOf(bucket);
    const segment = this.segments.at(index).load();
    if (segment === null) return;
    segment.dummies.at(bucket ^ (1 << index)).compareAndSet(dummy, null);
    if (this.buckets.load() <= 1 << index) this.segments.at(index).compareAndSet(segment, null);
  }
}
