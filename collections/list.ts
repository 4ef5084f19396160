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

  /** With `past`, the place is just after the key. */
  isBefore(order: number, key: Key, past: boolean): boolean {
    if (this.order !== order) return this.order < order;
    if (this.key === key) return past;
    return compare(this.key, key) < (past ? 1 : 0);
  }

  isMarked(): boolean {
    return this.next.load()[1] === MARKED;
  }

  /** Links `node`, which points to `next`, if that still follows this one. */
  link(node: Node, next: Node | null): boolean {
    return this.next.compareAndSet(next, LIVE, node, LIVE);
  }
}

/**
 * The last node before a place and the node that followed it, if `clear`. If not, `curr` is a node that is in the way and
 * must be removed: from behind `pred`, or if that is null, by marking it and looking again.
 */
export type Gap = readonly [pred: Node | null, curr: Node | null, clear: boolean];

/**
 * It only reads, which lets the compiler run it without publishing anything.
 * @sharedOnly
 */
export function seek(start: Node, order: number, key: Key, past: boolean): Gap {
  let pred = start;
  let [curr, mark] = pred.next.load();
  if (mark === MARKED) return [null, pred, false];
  while (curr !== null) {
    const link = curr.next.load();
    mark = link[1];
    if (mark === MARKED || !curr.isBefore(order, key, past)) break;
    pred = curr;
    curr = link[0];
  }
  return [pred, curr, mark === LIVE];
}

/** @sharedOnly */
export function evict(pred: Node | null, node: Node): void {
  for (;;) {
    const [next, mark] = node.next.load();
    if (mark === LIVE) node.next.compareAndSet(next, LIVE, next, MARKED);
    else {
      // If `next` is null because the link has been cut, the node is out of the list and this CAS fails.
      if (pred !== null && pred.next.compareAndSet(node, LIVE, next, LIVE)) node.next.store(null, MARKED);
      return;
    }
  }
}
