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

  /** -1, 0 or 1, as this node is before, at or after a place. */
  compareTo(order: number, key: Key): number {
    const own = this.order;
    if (own !== order) return own < order ? -1 : 1;
    return this.key === key ? 0 : compare(this.key, key);
  }

  isMarked(): boolean {
    return this.next.load()[1] === MARKED;
  }

  /** Links `node`, which points to `next`, if that still follows this one. */
  link(node: Node, next: Node | null): boolean {
    return this.next.compareAndSet(next, LIVE, node, LIVE);
  }
}

/** `curr` must be evicted before the search can go on: it is `pred` too if its predecessor is unknown. */
export const BLOCKED = -1;
/** `curr` is at the place. */
export const FOUND = 0;
const ABSENT = 1;

/** Unless the search was blocked, the last node before a place and the node that followed it. */
export type Gap = readonly [pred: Node, curr: Node | null, outcome: number];

/**
 * With `past`, the place is just after the key. It only reads, so the compiler runs it without publishing anything.
 * @sharedOnly
 */
export function seek(start: Node, order: number, key: Key, past: boolean): Gap {
  let pred = start;
  const [first, startMark] = pred.next.load();
  if (startMark === MARKED) return [pred, pred, BLOCKED];
  let curr = first;
  while (curr !== null) {
    const [next, mark] = curr.next.load();
    if (mark === MARKED) return [pred, curr, BLOCKED];
    const side = curr.compareTo(order, key);
    if (side > 0) break;
    if (side === 0 && !past) return [pred, curr, FOUND];
    pred = curr;
    curr = next;
  }
  return [pred, curr, ABSENT];
}

/**
 * Marks a node, and unlinks it if it still follows `pred`.
 * @sharedOnly
 * @noinline
 */
export function evict(pred: Node, node: Node | null): void {
  while (node !== null) {
    const [next, mark] = node.next.load();
    if (mark === LIVE) node.next.compareAndSet(next, LIVE, next, MARKED);
    else {
      // If `next` is null because the link has been cut, the node is out of the list and this CAS fails.
      if (pred.next.compareAndSet(node, LIVE, next, LIVE)) node.next.store(null, MARKED);
      return;
    }
  }
}
