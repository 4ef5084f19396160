// Harris's list, changed so that a search unlinks each marked node before it goes on. A position is a cell rather than
// a node, so the list needs no sentinel, and the same functions serve for each bucket of a hash table.
//
// Maged Michael, "High Performance Dynamic Lock-Free Hash Tables and List-Based Sets".

import { AtomicTaggedRef, Shared } from "ungc";

export const LIVE = 0;
const MARKED = 1;

export type Link = AtomicTaggedRef<ListNode | null>;

export class ListNode extends Shared {
  readonly next: Link;

  constructor(
    readonly key: number,
    next: ListNode | null,
  ) {
    super();
    this.next = new AtomicTaggedRef(next, LIVE);
  }
}

/**
 * The first unmarked node whose key is at least `key`, and the cell that led to it. The paper reads that cell again at
 * each step, in case the node was reused. With a collector it cannot have been.
 */
function find(head: Link, key: number): readonly [prev: Link, curr: ListNode | null] {
  retry: for (;;) {
    let prev = head;
    let [curr] = prev.load();
    while (curr !== null) {
      const [next, mark] = curr.next.load();
      if (mark === MARKED) {
        if (!prev.compareAndSet(curr, LIVE, next, LIVE)) continue retry;
      } else {
        if (curr.key >= key) break;
        prev = curr.next;
      }
      curr = next;
    }
    return [prev, curr];
  }
}

export function addKey(head: Link, key: number): boolean {
  for (;;) {
    const [prev, curr] = find(head, key);
    if (curr !== null && curr.key === key) return false;
    if (prev.compareAndSet(curr, LIVE, new ListNode(key, curr), LIVE)) return true;
  }
}

export function removeKey(head: Link, key: number): boolean {
  for (;;) {
    const [prev, curr] = find(head, key);
    if (curr === null || curr.key !== key) return false;
    const [next] = curr.next.load();
    if (curr.next.compareAndSet(next, LIVE, next, MARKED)) {
      // The mark removed the key. If the node cannot be unlinked here, a search does it.
      if (!prev.compareAndSet(curr, LIVE, next, LIVE)) find(head, key);
      return true;
    }
  }
}

export function containsKey(head: Link, key: number): boolean {
  const [, curr] = find(head, key);
  return curr !== null && curr.key === key;
}

export class MichaelList extends Shared {
  private readonly head = new AtomicTaggedRef<ListNode | null>(null, LIVE);

  add(key: number): boolean {
    return addKey(this.head, key);
  }

  remove(key: number): boolean {
    return removeKey(this.head, key);
  }

  contains(key: number): boolean {
    return containsKey(this.head, key);
  }
}
