// A linked list of arrays. Fetch-and-add hands each operation a slot of its own, so threads seldom retry, and memory
// comes and goes a segment at a time.
//
// Pedro Ramalhete and Andreia Correia, "FAAArrayQueue", as described by Oliver Giersch and Jörg Nolte in "Fast and
// Portable Concurrent FIFO Queues With Deterministic Memory Reclamation".

import { AtomicInt, AtomicRef, FixedArray, Shared } from "ungc";

/** Undefined until it is filled, and null once its dequeue has been there. */
type Slot = number | undefined | null;

class Segment extends Shared {
  readonly enqueued: AtomicInt;
  readonly slots: FixedArray<AtomicRef<Slot>>;
  readonly dequeued = new AtomicInt(0);
  readonly next = new AtomicRef<Segment | null>(null);

  constructor(length: number, first: number | undefined) {
    super();
    this.enqueued = new AtomicInt(first === undefined ? 0 : 1);
    this.slots = new FixedArray(length, (index) => new AtomicRef<Slot>(index === 0 ? first : undefined));
  }
}

export class FaaArrayQueue extends Shared {
  private readonly head: AtomicRef<Segment>;
  private readonly tail: AtomicRef<Segment>;

  constructor(private readonly segmentLength: number = 256) {
    super();
    if (segmentLength < 1) throw new RangeError("A segment needs at least one slot.");
    const segment = new Segment(segmentLength, undefined);
    this.head = new AtomicRef(segment);
    this.tail = new AtomicRef(segment);
  }

  enqueue(value: number): void {
    for (;;) {
      const tail = this.tail.load();
      const index = tail.enqueued.add(1);
      if (index < this.segmentLength) {
        if (tail.slots.at(index).compareAndSet(undefined, value)) return;
        continue;
      }

      const next = tail.next.load();
      if (next !== null) {
        this.tail.compareAndSet(tail, next);
        continue;
      }
      // A segment is born holding its value, so dequeues that spoil every slot cannot stop all enqueues.
      const segment = new Segment(this.segmentLength, value);
      if (tail.next.compareAndSet(null, segment)) {
        this.tail.compareAndSet(tail, segment);
        return;
      }
    }
  }

  dequeue(): number | undefined {
    for (;;) {
      const head = this.head.load();
      // In this order: `dequeued` only grows, so the comparison holds at the moment that `enqueued` is read.
      if (head.dequeued.load() >= head.enqueued.load() && head.next.load() === null) return undefined;
      const index = head.dequeued.add(1);
      if (index < this.segmentLength) {
        // If the slot's enqueue is late, this spoils the slot, and both try again.
        const value = head.slots.at(index).exchange(null);
        if (value !== undefined && value !== null) return value;
        continue;
      }

      const next = head.next.load();
      if (next === null) return undefined;
      this.head.compareAndSet(head, next);
    }
  }
}
