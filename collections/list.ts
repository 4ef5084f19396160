// The sorted linked list under the maps, the set and the priority queue. A node leaves in three steps, and any thread
// can take the next: its link is marked, it is unlinked, and its link is cut so that a stalled reader pins nothing more.
//
// Invariant: a node whose link is unmarked is in its list, and a node that has been unlinked never returns.
//
// Maged Michael, "High Performance Dynamic Lock-Free Hash Tables and List-Based Sets".

import { AtomicTaggedRef, compare, type Key, Shared } from "ungc";

export const LIVE = 0;
export const MARKED = 1;

/**
 * Its place is its order, and then its key.
 * @sharedOnly
 */
export class Node extends Shared {
  readonly next: AtomicTaggedRef<Node | null>;

  constructor(
    readonly order: number,
    readonly key: Key,
    next: Node | null,
  ) {
    super();
    this.next = new AtomicTaggedRef(next, LIVE);
  }

  isAt(order: number, key: Key): boolean {
    return this.order === order && (this.key === key || compare(this.key, key) === 0);
  }

  isBefore(order: number, key: Key): boolean {
    return this.order < order || (this.order === order && this.key !== key && compare(this.key, key) < 0);
  }

  isMarked(): boolean {
    return this.next.load()[1] === MARKED;
  }

  mark(): void {
    for (;;) {
      const [next, mark] = this.next.load();
      if (mark === MARKED || this.next.compareAndSet(next, LIVE, next, MARKED)) return;
    }
  }

  /** Links `node`, which points to `next`, if that still follows this one. */
  link(node: Node, next: Node | null): boolean {
    return this.next.compareAndSet(next, LIVE, node, LIVE);
  }
}

/**
 * The last node before a place, and the node that followed it. The first is null if `start` has been removed.
 * @sharedOnly
 */
export function seek(start: Node, order: number, key: Key): readonly [pred: Node | null, curr: Node | null] {
  for (;;) {
    let pred = start;
    const [first, startMark] = pred.next.load();
    if (startMark === MARKED) return [null, null];
    let curr = first;
    for (;;) {
      if (curr === null) return [pred, null];
      const [next, mark] = curr.next.load();
      if (mark === MARKED) {
        // If `next` is null because the link has been cut, `curr` is out of the list and this fails.
        if (!pred.next.compareAndSet(curr, LIVE, next, LIVE)) break;
        curr.next.store(null, MARKED);
      } else if (curr.isBefore(order, key)) pred = curr;
      else return [pred, curr];
      curr = next;
    }
  }
}
