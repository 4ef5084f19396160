// A queue with one CAS an enqueue and a weak back edge. Were the edge strong, neighbours would form cycles and the tail
// would keep every node that the queue ever held.
//
// Pedro Ramalhete and Andreia Correia's DoubleLink queue, in the form that Yuanhao Wei gives it in "General Techniques
// for Efficient Concurrent Data Structures".

import { AtomicRef, AtomicWeakRef, Shared } from "ungc";

class Node extends Shared {
  readonly next = new AtomicRef<Node | null>(null);
  readonly prev = new AtomicWeakRef<Node>(null);

  constructor(readonly value: number) {
    super();
  }
}

export class DoublyLinkedQueue extends Shared {
  /** A dummy node. Forward links lead from it to the tail, or to the node just before the tail. */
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
      node.prev.store(tail);
      // Write the link that the last enqueue may still owe. The head cannot pass a node that lacks its link, and so
      // keeps it alive: if the back edge reads null, nothing is owed.
      const prev = tail.prev.load();
      if (prev !== null && prev.next.load() === null) prev.next.store(tail);
      if (this.tail.compareAndSet(tail, node)) {
        tail.next.store(node);
        return;
      }
    }
  }

  dequeue(): number | undefined {
    for (;;) {
      const head = this.head.load();
      const next = head.next.load();
      if (next === null) return undefined;
      if (this.head.compareAndSet(head, next)) return next.value;
    }
  }
}
