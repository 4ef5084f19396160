// A queue with one CAS an enqueue. Nodes link from the tail towards the head. The links that a dequeue follows are
// written afterwards by a simple store, and rebuilt when their writer is late.
//
// Each dequeue cuts the link to the node that it removed, so garbage has no cycles. Neighbours in the queue do point
// at each other: under a counting scheme, empty it before dropping it.
//
// Edya Ladan-Mozes and Nir Shavit, "An Optimistic Approach to Lock-Free FIFO Queues".

import { AtomicRef, Shared } from "ungc";

class Node extends Shared {
  /** The paper's `next`: right from before the node is published until it becomes the head. */
  older: Node | null = null;
  /** The paper's `prev`: either right or still null. */
  newer: Node | null = null;

  constructor(
    readonly value: number,
    readonly isDummy: boolean,
  ) {
    super();
  }
}

export class OptimisticQueue extends Shared {
  private readonly head: AtomicRef<Node>;
  private readonly tail: AtomicRef<Node>;

  constructor() {
    super();
    const dummy = new Node(0, true);
    this.head = new AtomicRef(dummy);
    this.tail = new AtomicRef(dummy);
  }

  enqueue(value: number): void {
    const node = new Node(value, false);
    for (;;) {
      if (this.tryAppend(this.tail.load(), node)) return;
    }
  }

  dequeue(): number | undefined {
    for (;;) {
      const head = this.head.load();
      const tail = this.tail.load();
      const newer = head.newer;
      if (head !== this.head.load()) continue;
      if (head === tail) {
        if (head.isDummy) return undefined;
        // The last node can leave only when there is another for both ends to rest on.
        this.tryAppend(tail, new Node(0, true));
      } else if (newer === null) {
        this.fixList(tail, head);
      } else if (this.head.compareAndSet(head, newer)) {
        // Otherwise the queue would keep every node that it ever held.
        newer.older = null;
        if (!head.isDummy) return head.value;
      }
    }
  }

  private tryAppend(tail: Node, node: Node): boolean {
    node.older = tail;
    if (!this.tail.compareAndSet(tail, node)) return false;
    tail.newer = node;
    return true;
  }

  /** Writes the links that stalled enqueues owe. It gives up once the head has moved. */
  private fixList(tail: Node, head: Node): void {
    let node = tail;
    while (node !== head && this.head.load() === head) {
      const older = node.older;
      if (older === null) return;
      if (older.newer === null) older.newer = node;
      node = older;
    }
  }
}
