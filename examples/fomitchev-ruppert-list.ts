// A sorted set in which a failed operation steps back along backlinks and never returns to the head. A removal flags
// the predecessor, marks the node and unlinks it. Backlinks lead to removed nodes, but garbage has no cycles: both
// links of a removed node point at nodes that outlived it.
//
// Mikhail Fomitchev and Eric Ruppert, "Lock-Free Linked Lists and Skip Lists".

import { AtomicTaggedRef, Shared } from "ungc";

const CLEAN = 0;
/** The link's owner is removed. The link never changes again. */
const MARKED = 1;
/** The link's target is being removed. Until it is gone, the owner cannot be marked. */
const FLAGGED = 2;

class Node extends Shared {
  readonly next: AtomicTaggedRef<Node | null>;
  /** The last predecessor, set before the node is marked. */
  backlink: Node | null = null;

  constructor(
    readonly key: number,
    next: Node | null,
  ) {
    super();
    this.next = new AtomicTaggedRef(next, CLEAN);
  }

  isMarked(): boolean {
    const [, tag] = this.next.load();
    return tag === MARKED;
  }
}

/** The neighbours around `key`. A node with that very key is the first if `inclusive`, and otherwise the second. */
function searchFrom(start: Node, key: number, inclusive: boolean): readonly [curr: Node, next: Node | null] {
  let curr = start;
  for (;;) {
    const [next, tag] = curr.next.load();
    if (next === null || (inclusive ? next.key > key : next.key >= key)) return [curr, next];
    // Step onto a marked node only from one that was marked before it.
    if (tag !== MARKED && next.isMarked()) helpMarked(curr, next);
    else curr = next;
  }
}

/** The nearest unmarked node, going back from `start`. */
function backtrack(start: Node): Node {
  let node = start;
  while (node.isMarked()) {
    const back = node.backlink;
    if (back !== null) node = back;
  }
  return node;
}

/** Unlinks a marked node, which also clears its predecessor's flag. */
function helpMarked(prev: Node, victim: Node): void {
  const [next] = victim.next.load();
  prev.next.compareAndSet(victim, FLAGGED, next, CLEAN);
}

/** Finishes the removal that the flag on `prev` announces. */
function helpFlagged(prev: Node, victim: Node): void {
  victim.backlink = prev;
  for (;;) {
    const [next, tag] = victim.next.load();
    if (tag === MARKED) break;
    if (tag === FLAGGED && next !== null) helpFlagged(victim, next);
    else if (victim.next.compareAndSet(next, CLEAN, next, MARKED)) break;
  }
  helpMarked(prev, victim);
}

/** The flagged predecessor of `victim`, or null if `victim` is gone, and whether this call set the flag. */
function tryFlag(start: Node, victim: Node): readonly [prev: Node | null, won: boolean] {
  let prev = start;
  for (;;) {
    if (prev.next.compareAndSet(victim, CLEAN, victim, FLAGGED)) return [prev, true];
    const [next, tag] = prev.next.load();
    if (next === victim && tag === FLAGGED) return [prev, false];
    const [before, found] = searchFrom(backtrack(prev), victim.key, false);
    if (found !== victim) return [null, false];
    prev = before;
  }
}

export class FomitchevRuppertList extends Shared {
  /** NaN equals no key, and null stands for the tail sentinel, so no key is reserved. */
  private readonly head = new Node(NaN, null);

  add(key: number): boolean {
    let start = this.head;
    for (;;) {
      const [prev, next] = searchFrom(start, key, true);
      if (prev.key === key) return false;
      if (prev.next.compareAndSet(next, CLEAN, new Node(key, next), CLEAN)) return true;
      const [victim, tag] = prev.next.load();
      if (tag === FLAGGED && victim !== null) helpFlagged(prev, victim);
      start = backtrack(prev);
    }
  }

  remove(key: number): boolean {
    const [start, victim] = searchFrom(this.head, key, false);
    if (victim === null || victim.key !== key) return false;
    const [prev, won] = tryFlag(start, victim);
    // A loser helps too: it may report the key absent only once the node is marked.
    if (prev !== null) helpFlagged(prev, victim);
    return won;
  }

  contains(key: number): boolean {
    const [curr] = searchFrom(this.head, key, true);
    return curr.key === key;
  }
}
