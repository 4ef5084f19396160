// A Michael–Scott queue whose dequeue reads the tail once, after it has succeeded. The head may pass the tail by one
// node, so a dequeued node can still be reached from the queue: retiring it at the CAS would be too early.
//
// Simon Doherty, Lindsay Groves, Victor Luchangco and Mark Moir, "Formal Verification of a Practical Lock-Free Queue
// Algorithm".

import { AtomicRef, Shared } from "ungc";

class Node extends Shared {
  readonly next = new AtomicRef<Node | null>(null);

  constructor(readonly value: number) {
    super();
  }
}

export class DglmQueue extends Shared {
  /** A dummy node. The values are in the nodes after it. */
  private readonly head: AtomicRef<Node>;
  private readonly tail: AtomicRef<Node>;

  constructor() {
    super();
    const dummy = new Node(0);
    this.head = new AtomicRef(dummy);
    this.tail = new AtomicRef(dummy);
  }

  enqueue(value: number): void {
    const node = new Node(value);
    for (;;) {
      const tail = this.tail.load();
      const next = tail.next.load();
      if (tail !== this.tail.load()) continue;
      if (next !== null) {
        // The tail lags behind another enqueue: finish that one rather than wait for it.
        this.tail.compareAndSet(tail, next);
      } else if (tail.next.compareAndSet(null, node)) {
        this.tail.compareAndSet(tail, node);
        return;
      }
    }
  }

  dequeue(): number | undefined {
    for (;;) {
      const head = this.head.load();
      const next = head.next.load();
      if (head !== this.head.load()) continue;
      if (next === null) return undefined;
      if (this.head.compareAndSet(head, next)) {
        // If the ends have crossed, bring the tail off the old dummy.
        if (this.tail.load() === head) this.tail.compareAndSet(head, next);
        return next.value;
      }
    }
  }
}
