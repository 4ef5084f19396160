// The classic queue, and the classic case of helping: an enqueue takes two steps, and anyone may take the second.
// A dequeued node keeps its link, so re-reading that link does not prove that its target is still allocated.
//
// Maged Michael and Michael Scott, "Simple, Fast, and Practical Non-Blocking and Blocking Concurrent Queue Algorithms".

import { AtomicRef, Shared } from "ungc";

class Node extends Shared {
  readonly next = new AtomicRef<Node | null>(null);

  constructor(readonly value: number) {
    super();
  }
}

export class MichaelScottQueue extends Shared {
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
      const tail = this.tail.load();
      const next = head.next.load();
      if (head !== this.head.load()) continue;
      if (next === null) return undefined;
      // The head never passes the tail.
      if (head === tail) this.tail.compareAndSet(tail, next);
      else if (this.head.compareAndSet(head, next)) return next.value;
    }
  }
}
