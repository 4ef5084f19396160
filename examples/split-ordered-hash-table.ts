// A hash table that grows without moving a key. All keys are in one of Michael's lists, sorted by their hashes with
// the bits reversed, so a bucket splits by gaining a dummy node in its middle. Dummies and segments stay for the life
// of the table. Only `add` makes them, so `remove` and `contains` work in a full heap.
//
// Ori Shalev and Nir Shavit, "Split-Ordered Lists: Lock-Free Extensible Hash Tables".

import { AtomicInt, AtomicRef, AtomicTaggedRef, FixedArray, hash, Shared } from "ungc";

const LIVE = 0;
const MARKED = 1;
const BUCKET_BITS = 24;
const MAX_BUCKETS = 1 << BUCKET_BITS;

type Link = AtomicTaggedRef<Node | null>;

class Node extends Shared {
  readonly next: Link;

  /** `order` is even for a dummy and odd for a key. Keys of one order are sorted among themselves. */
  constructor(
    readonly order: number,
    readonly key: number,
    next: Node | null,
  ) {
    super();
    this.next = new AtomicTaggedRef(next, LIVE);
  }
}

/** The dummies of the buckets from `length` to `2 * length - 1`. */
class Segment extends Shared {
  readonly dummies: FixedArray<AtomicRef<Node | null>>;

  constructor(length: number) {
    super();
    this.dummies = new FixedArray(length, () => new AtomicRef<Node | null>(null));
  }
}

/** The low 30 bits, in reverse. */
function reverse(word: number): number {
  let bits = ((word >>> 1) & 0x55555555) | ((word & 0x55555555) << 1);
  bits = ((bits >>> 2) & 0x33333333) | ((bits & 0x33333333) << 2);
  bits = ((bits >>> 4) & 0x0f0f0f0f) | ((bits & 0x0f0f0f0f) << 4);
  bits = ((bits >>> 8) & 0x00ff00ff) | ((bits & 0x00ff00ff) << 8);
  return ((bits >>> 16) | (bits << 16)) >>> 2;
}

/** A bucket's highest bit names its segment. Without that bit it is both its index there and its parent bucket. */
function locate(bucket: number): readonly [segment: number, parent: number] {
  const highest = 31 - Math.clz32(bucket);
  return [highest, bucket ^ (1 << highest)];
}

/** The first unmarked node at or after a place in the order, and the cell that led to it. Unlinks marked nodes. */
function find(dummy: Node, order: number, key: number): readonly [prev: Link, curr: Node | null, found: boolean] {
  retry: for (;;) {
    let prev = dummy.next;
    let [curr] = prev.load();
    while (curr !== null) {
      const [next, mark] = curr.next.load();
      if (mark === MARKED) {
        if (!prev.compareAndSet(curr, LIVE, next, LIVE)) continue retry;
      } else {
        if (curr.order > order) break;
        if (curr.order === order && curr.key >= key) return [prev, curr, curr.key === key];
        prev = curr.next;
      }
      curr = next;
    }
    return [prev, curr, false];
  }
}

/** The node at a place in the order, and whether this call put it there. */
function insert(dummy: Node, order: number, key: number): readonly [node: Node, added: boolean] {
  for (;;) {
    const [prev, curr, found] = find(dummy, order, key);
    if (found && curr !== null) return [curr, false];
    const node = new Node(order, key, curr);
    if (prev.compareAndSet(curr, LIVE, node, LIVE)) return [node, true];
  }
}

export class SplitOrderedHashTable extends Shared {
  /** The dummy of bucket 0. */
  private readonly head = new Node(0, 0, null);
  private readonly segments = new FixedArray(BUCKET_BITS, () => new AtomicRef<Segment | null>(null));
  private readonly bucketCount = new AtomicInt(1);
  private readonly keyCount = new AtomicInt(0);

  /** The buckets double when they hold more than `maxLoad` keys each, on average. */
  constructor(private readonly maxLoad: number = 2) {
    super();
    if (!(maxLoad > 0)) throw new RangeError("The maximum load must be above zero.");
  }

  add(key: number): boolean {
    const code = hash(key);
    const buckets = this.bucketCount.load();
    const [, added] = insert(this.ensureDummy(code & (buckets - 1)), reverse(code) | 1, key);
    if (added && this.keyCount.add(1) + 1 > buckets * this.maxLoad && buckets < MAX_BUCKETS) {
      this.bucketCount.compareAndSet(buckets, 2 * buckets);
    }
    return added;
  }

  remove(key: number): boolean {
    const code = hash(key);
    const order = reverse(code) | 1;
    const dummy = this.nearestDummy(code);
    for (;;) {
      const [prev, curr, found] = find(dummy, order, key);
      if (!found || curr === null) return false;
      const [next] = curr.next.load();
      if (curr.next.compareAndSet(next, LIVE, next, MARKED)) {
        if (!prev.compareAndSet(curr, LIVE, next, LIVE)) find(dummy, order, key);
        this.keyCount.add(-1);
        return true;
      }
    }
  }

  contains(key: number): boolean {
    const code = hash(key);
    const [, , found] = find(this.nearestDummy(code), reverse(code) | 1, key);
    return found;
  }

  /** The dummy of a hash's bucket or, failing that, of an ancestor, which comes earlier in the same list. */
  private nearestDummy(code: number): Node {
    let bucket = code & (this.bucketCount.load() - 1);
    while (bucket !== 0) {
      const [index, parent] = locate(bucket);
      const segment = this.segments.at(index).load();
      const dummy = segment === null ? null : segment.dummies.at(parent).load();
      if (dummy !== null) return dummy;
      bucket = parent;
    }
    return this.head;
  }

  private ensureDummy(bucket: number): Node {
    if (bucket === 0) return this.head;
    const [index, parent] = locate(bucket);
    const cell = this.ensureSegment(index).dummies.at(parent);
    const known = cell.load();
    if (known !== null) return known;
    // Threads that race here all get the same node from the list.
    const [dummy] = insert(this.ensureDummy(parent), reverse(bucket), 0);
    cell.store(dummy);
    return dummy;
  }

  private ensureSegment(index: number): Segment {
    const cell = this.segments.at(index);
    for (;;) {
      const segment = cell.load();
      if (segment !== null) return segment;
      cell.compareAndSet(null, new Segment(1 << index));
    }
  }
}
