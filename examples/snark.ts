// A deque on DCAS whose two ends work independently. A popped node stays behind as the sentinel of its end. Its dead
// link is null where the first Snark had a self-pointer, so garbage has no cycles. Neighbours in the deque do point at
// each other: under a counting scheme, empty it before dropping it.
//
// David Detlefs and others, "Even Better DCAS-Based Concurrent Deques", as corrected in Simon Doherty's "The Design and
// Verification of Dynamic-sized Nonblocking Data Structures", in the cycle-free form of David Detlefs, Paul Martin,
// Mark Moir and Guy Steele's "Lock-Free Reference Counting".

import { AtomicInt, AtomicRef, dcas, Shared } from "ungc";

/** A null link marks the node dead on that side, and stands for the node itself. */
class Node extends Shared {
  readonly left: AtomicRef<Node | null>;
  readonly right: AtomicRef<Node | null>;
  /** Set by the one pop that returns the value. */
  readonly claimed = new AtomicInt(0);

  constructor(
    readonly value: number,
    neighbour: Node | null,
  ) {
    super();
    this.left = new AtomicRef<Node | null>(neighbour);
    this.right = new AtomicRef<Node | null>(neighbour);
  }
}

export class Snark extends Shared {
  /** Dead on both sides for ever, so it can be the sentinel beyond either end. */
  private readonly dummy = new Node(0, null);
  private readonly leftHat = new AtomicRef(this.dummy);
  private readonly rightHat = new AtomicRef(this.dummy);

  pushRight(value: number): void {
    const node = new Node(value, this.dummy);
    for (;;) {
      const hat = this.rightHat.load();
      const outward = hat.right.load();
      if (outward === null) {
        // The deque is empty, so the node becomes both ends.
        node.left.store(this.dummy);
        const leftHat = this.leftHat.load();
        if (dcas(this.rightHat, this.leftHat, hat, leftHat, node, node)) return;
      } else {
        node.left.store(hat);
        if (dcas(this.rightHat, hat.right, hat, outward, node, node)) return;
      }
    }
  }

  pushLeft(value: number): void {
    const node = new Node(value, this.dummy);
    for (;;) {
      const hat = this.leftHat.load();
      const outward = hat.left.load();
      if (outward === null) {
        node.right.store(this.dummy);
        const rightHat = this.rightHat.load();
        if (dcas(this.leftHat, this.rightHat, hat, rightHat, node, node)) return;
      } else {
        node.right.store(hat);
        if (dcas(this.leftHat, hat.left, hat, outward, node, node)) return;
      }
    }
  }

  popRight(): number | undefined {
    for (;;) {
      const hat = this.rightHat.load();
      const inward = hat.left.load();
      if (hat.right.load() === null) {
        // A dead node means an empty deque only while the hat is on it.
        if (this.rightHat.load() === hat) return undefined;
      } else if (dcas(this.rightHat, hat.left, hat, inward, inward ?? hat, null)) {
        // Pops from both ends can remove the same last node. The deque was then empty, as the loser reports.
        if (!hat.claimed.compareAndSet(0, 1)) return undefined;
        // Let go of the old sentinel, or sentinels would pile up in a chain.
        hat.right.store(this.dummy);
        return hat.value;
      }
    }
  }

  popLeft(): number | undefined {
    for (;;) {
      const hat = this.leftHat.load();
      const inward = hat.right.load();
      if (hat.left.load() === null) {
        if (this.leftHat.load() === hat) return undefined;
      } else if (dcas(this.leftHat, hat.right, hat, inward, inward ?? hat, null)) {
        if (!hat.claimed.compareAndSet(0, 1)) return undefined;
        hat.left.store(this.dummy);
        return hat.value;
      }
    }
  }
}
