// A sorted set with logarithmic searches: a stack of marked lists, of which the bottom one is the set and the others
// are short cuts. No single step makes a node unreachable, so there is no obvious place to free it. It shows arrays of
// cells and local arrays.
//
// Maurice Herlihy and Nir Shavit, "The Art of Multiprocessor Programming", after Keir Fraser, "Practical Lock-Freedom".

import { AtomicTaggedRef, FixedArray, hash, Shared } from "ungc";

const LIVE = 0;
const MARKED = 1;

/** Sorted by key, then by ticket. A set gives every tower one ticket; a priority queue tells equal keys apart. */
export class Tower extends Shared {
  /** Linked from the bottom up and marked from the top down. The bottom link decides membership. */
  readonly next: FixedArray<AtomicTaggedRef<Tower | null>>;

  constructor(
    readonly key: number,
    readonly ticket: number,
    height: number,
  ) {
    super();
    this.next = new FixedArray(height, () => new AtomicTaggedRef<Tower | null>(null, LIVE));
  }

  precedes(key: number, ticket: number): boolean {
    return this.key < key || (this.key === key && this.ticket < ticket);
  }

  matches(key: number, ticket: number): boolean {
    return this.key === key && this.ticket === ticket;
  }
}

/** A sentinel whose key is never read. Null ends each level, so no key is reserved. */
export function makeHead(maxLevel: number): Tower {
  if (maxLevel < 1) throw new RangeError("A skip list needs at least one level.");
  return new Tower(0, 0, maxLevel);
}

/** Fills in the neighbours of a place at every level, unlinking marked towers. Returns the tower at that place. */
function find(head: Tower, key: number, ticket: number, preds: Tower[], succs: (Tower | null)[]): Tower | null {
  retry: for (;;) {
    let pred = head;
    for (let level = head.next.length - 1; level >= 0; level--) {
      let [curr] = pred.next.at(level).load();
      while (curr !== null) {
        const [next, mark] = curr.next.at(level).load();
        if (mark === MARKED) {
          if (!pred.next.at(level).compareAndSet(curr, LIVE, next, LIVE)) continue retry;
        } else {
          if (!curr.precedes(key, ticket)) break;
          pred = curr;
        }
        curr = next;
      }
      preds[level] = pred;
      succs[level] = curr;
    }
    const found = succs[0];
    return found !== null && found.matches(key, ticket) ? found : null;
  }
}

/** Links the upper levels of a tower that is in the bottom list, unless it is removed first. */
function raise(head: Tower, tower: Tower, preds: Tower[], succs: (Tower | null)[]): void {
  let level = 1;
  while (level < tower.next.length) {
    const link = tower.next.at(level);
    const [old, mark] = link.load();
    if (mark === MARKED) break;
    const succ = succs[level];
    // A successor in the same place has been removed. Behind this tower it would hide from its remover's search.
    const stale = succ !== null && succ.matches(tower.key, tower.ticket);
    const ready = !stale && (old === succ || link.compareAndSet(old, LIVE, succ, LIVE));
    if (ready && preds[level].next.at(level).compareAndSet(succ, LIVE, tower, LIVE)) level++;
    else find(head, tower.key, tower.ticket, preds, succs);
  }
  // A remover may have finished before the last link was made.
  const [, mark] = tower.next.at(0).load();
  if (mark === MARKED) find(head, tower.key, tower.ticket, preds, succs);
}

/** Adds a tower unless its place is taken. Each leading zero of the 32 bits in `coins` makes it one level higher. */
export function insert(head: Tower, key: number, ticket: number, coins: number): boolean {
  if (key !== key) throw new RangeError("NaN has no place in the order.");
  const levels = head.next.length;
  const preds = new Array<Tower>(levels);
  const succs = new Array<Tower | null>(levels);
  for (;;) {
    if (find(head, key, ticket, preds, succs) !== null) return false;
    const tower = new Tower(key, ticket, Math.min(Math.clz32(coins) + 1, levels));
    tower.next.at(0).store(succs[0], LIVE);
    if (preds[0].next.at(0).compareAndSet(succs[0], LIVE, tower, LIVE)) {
      raise(head, tower, preds, succs);
      return true;
    }
  }
}

/** Whether this call set the mark. */
function markLink(link: AtomicTaggedRef<Tower | null>): boolean {
  for (;;) {
    const [next, mark] = link.load();
    if (mark === MARKED) return false;
    if (link.compareAndSet(next, LIVE, next, MARKED)) return true;
  }
}

/** Marks and unlinks a tower. Of the threads that try, the one that marks the bottom link gets true. */
export function evict(head: Tower, tower: Tower): boolean {
  for (let level = tower.next.length - 1; level > 0; level--) markLink(tower.next.at(level));
  const won = markLink(tower.next.at(0));
  const preds = new Array<Tower>(head.next.length);
  const succs = new Array<Tower | null>(head.next.length);
  find(head, tower.key, tower.ticket, preds, succs);
  return won;
}

export class SkipList extends Shared {
  private readonly head: Tower;

  /** Searches stay logarithmic up to about `2 ** maxLevel` keys. */
  constructor(maxLevel: number = 16) {
    super();
    this.head = makeHead(maxLevel);
  }

  add(key: number): boolean {
    // A hash tosses the coins: it needs no state, and runs repeat exactly.
    return insert(this.head, key, 0, hash(key));
  }

  remove(key: number): boolean {
    const tower = this.lookUp(key);
    return tower !== null && evict(this.head, tower);
  }

  contains(key: number): boolean {
    return this.lookUp(key) !== null;
  }

  /** A search that steps over marked towers, and so never writes or starts again. */
  private lookUp(key: number): Tower | null {
    let pred = this.head;
    for (let level = pred.next.length - 1; level >= 0; level--) {
      let [curr] = pred.next.at(level).load();
      while (curr !== null) {
        const [next, mark] = curr.next.at(level).load();
        if (mark === LIVE) {
          // Unmarked at any level means unmarked at the bottom.
          if (curr.key === key) return curr;
          if (curr.key > key) break;
          pred = curr;
        }
        curr = next;
      }
    }
    return null;
  }
}
