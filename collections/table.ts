// A list of entries with an index over it. The list alone says what the table holds. The index only suggests where a
// search may start, so a thread that dies while changing it costs a few hops or a few bytes, and never an answer.
//
// Invariant: an entry is present from the CAS that links it until the CAS that sets its value to null. It is marked
// only after that, and no two entries in the list share a place.

import { AtomicInt, AtomicRef, type Key, Shared } from "ungc";
import { pack, type Stored } from "./box.js";
import { LIVE, Node, seek } from "./list.js";

export class Entry<V> extends Node {
  readonly value: AtomicRef<Stored<V> | null>;

  constructor(order: number, key: Key, value: Stored<V>, next: Node | null) {
    super(order, key, next);
    this.value = new AtomicRef<Stored<V> | null>(value);
  }
}

/** Where an entry is or would go. If `value` is not null, `curr` is the entry and held that value. */
export type Spot<V> = readonly [pred: Node, curr: Node | null, value: Stored<V> | null];

/** @sharedOnly */
export abstract class Table<V> extends Shared {
  /** Its key is its level in a skip list. */
  readonly head = new Node(-Infinity, 0, null);
  /** Follows each insertion and removal, one step behind. */
  readonly count = new AtomicInt(0);

  abstract orderOf(key: Key): number;
  /** A node of the list that is before the place, and close to it. */
  protected abstract startFor(order: number, key: Key): Node;
  /** Links an entry between two nodes, if they are still neighbours. It allocates nothing once it has done so. */
  protected abstract link(pred: Node, entry: Node, curr: Node | null): boolean;
  /** Drops what the index no longer needs, now that an entry has gone. It allocates nothing. */
  protected abstract shed(entry: Node): void;

  pack(value: V): Stored<V> {
    return pack(value);
  }

  find(order: number, key: Key): Spot<V> {
    for (;;) {
      const [pred, curr] = seek(this.startFor(order, key), order, key);
      if (pred === null) continue;
      if (!(curr instanceof Entry) || !curr.isAt(order, key)) return [pred, curr, null];
      const value = (curr as Entry<V>).value.load();
      if (value !== null) return [pred, curr, value];
      curr.mark();
    }
  }

  /** Inserts or replaces, unless the spot has changed since it was found. */
  write(spot: Spot<V>, order: number, key: Key, next: Stored<V>): boolean {
    const [pred, curr, value] = spot;
    if (value !== null) return (curr as Entry<V>).value.compareAndSet(value, next);
    if (!this.link(pred, new Entry<V>(order, key === 0 ? 0 : key, next, curr), curr)) return false;
    this.count.add(1);
    return true;
  }

  /** Removes an entry, if it still holds `value`. */
  remove(entry: Entry<V>, value: Stored<V>): boolean {
    if (!entry.value.compareAndSet(value, null)) return false;
    this.count.add(-1);
    entry.mark();
    this.shed(entry);
    this.find(entry.order, entry.key);
    return true;
  }

  /** The first entry after a place, or at it too, with its value. If values are boxed, both are of one moment. */
  above(order: number, key: Key, inclusive: boolean): readonly [entry: Entry<V> | null, value: Stored<V> | null] {
    retry: for (;;) {
      const [before, first, found] = this.find(order, key);
      let pred = found !== null && !inclusive ? first! : before;
      for (;;) {
        const [curr, mark] = pred.next.load();
        if (mark !== LIVE) continue retry;
        if (curr === null) return [null, null];
        if (curr.isBefore(order, key) || (!inclusive && curr.isAt(order, key))) continue retry;
        if (curr instanceof Entry) {
          const value = this.valueWhileLinked(curr as Entry<V>, pred, curr);
          if (value !== null) return [curr as Entry<V>, value];
        } else if (!curr.isMarked()) {
          pred = curr;
          continue;
        }
        this.find(curr.order, curr.key);
      }
    }
  }

  /** The value that an entry had at a moment when `curr` followed `pred`. Null says to look again. */
  protected valueWhileLinked(entry: Entry<V>, pred: Node, curr: Node | null): Stored<V> | null {
    const value = entry.value.load();
    if (value === null) return null;
    const [next, mark] = pred.next.load();
    return next === curr && mark === LIVE && entry.value.load() === value ? value : null;
  }
}
