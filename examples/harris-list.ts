// A sorted set in which a mark on a node's link removes the node. Searches walk through removed nodes and unlink a
// whole run of them with one CAS, which is why hazard pointers alone cannot protect this list.
//
// Timothy Harris, "A Pragmatic Implementation of Non-Blocking Linked-Lists".

import { AtomicTaggedRef, Shared } from "ungc";

const LIVE = 0;
const MARKED = 1;

class Node extends Shared {
  readonly next: AtomicTaggedRef<Node | null>;

  constructor(
    readonly key: number,
    next: Node | null,
  ) {
    super();
    this.next = new AtomicTaggedRef(next, LIVE);
  }
}

export class HarrisList extends Shared {
  /** Its key is never read, and null stands for the tail sentinel, so no key is reserved. */
  private readonly head = new Node(0, null);

  add(key: number): boolean {
    for (;;) {
      const [left, right] = this.search(key);
      if (right !== null && right.key === key) return false;
      if (left.next.compareAndSet(right, LIVE, new Node(key, right), LIVE)) return true;
    }
  }

  remove(key: number): boolean {
    for (;;) {
      const [left, right] = this.search(key);
      if (right === null || right.key !== key) return false;
      const [next, mark] = right.next.load();
      if (mark === LIVE && right.next.compareAndSet(next, LIVE, next, MARKED)) {
        if (!left.next.compareAndSet(right, LIVE, next, LIVE)) this.search(key);
        return true;
      }
    }
  }

  contains(key: number): boolean {
    const [, right] = this.search(key);
    return right !== null && right.key === key;
  }

  /** Two nodes that were adjacent and unmarked at one moment, with `left.key < key <= right.key`. */
  private search(key: number): readonly [left: Node, right: Node | null] {
    for (;;) {
      let left = this.head;
      let [leftNext] = left.next.load();
      let right = leftNext;
      while (right !== null) {
        const [next, mark] = right.next.load();
        if (mark === LIVE) {
          if (right.key >= key) break;
          left = right;
          leftNext = next;
        }
        right = next;
      }

      // Every node between the two is marked.
      if (leftNext !== right && !left.next.compareAndSet(leftNext, LIVE, right, LIVE)) continue;
      if (right === null) return [left, right];
      const [, mark] = right.next.load();
      if (mark === LIVE) return [left, right];
    }
  }
}
