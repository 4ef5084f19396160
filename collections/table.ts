// A list of entries with an index over it. The list alone says what the table holds. The index only suggests where a
// search may start, so a thread that dies while changing it costs a few hops or a few bytes, and never an answer.
//
// Invariant: an entry is present from the CAS that links it until the CAS that sets its value to null. It is marked
// only after that, and no two entries in the list share a place.

import { AtomicInt, AtomicRef, type Key, Shared } from "ungc";
import { pack, type Stored } from "./box.js";
import { BLOCKED, evict, FOUND, type Gap, LIVE, Node } from "./list.js";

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
  /** Reads its way to a place in the list of entries. */
  protected abstract search(order: number, key: Key, past: boolean): Gap;
  /** Links an entry between two nodes, if they are still neighbours. It allocates nothing once it has done so. */
  protected abstract link(pred: Node, entry: Node, curr: Node | null): boolean;
  /** Lets the index shrink after a removal. It allocates nothing. */
  protected shed(): void {}

  pack(value: V): Stored<V> {
    return pack(value);
  }

  find(order: number, key: Key): Spot<V> {
    for (;;) {
      const [pred, curr, outcome] = this.look(order, key, false);
      const value = outcome === FOUND && curr !== null ? (curr as Entry<V>).value.load() : null;
      if (value !== null || outcome > FOUND) return [pred, curr, value];
      evict(pred, curr);
    }
  }

  /**
   * One copy of both searches serves every operation.
   * @noinline
   */
  private look(order: number, key: Key, past: boolean): Gap {
    return this.search(order, key, past);
  }

  /**
   * The nodes on either side of a place. Whatever is marked on the way there is unlinked.
   * @noinline
   */
  neighbours(order: number, key: Key, past: boolean): readonly [pred: Node, curr: Node | null] {
    for (;;) {
      const [pred, curr, outcome] = this.look(order, key, past);
      if (outcome !== BLOCKED) return [pred, curr];
      evict(pred, curr);
    }
  }

  /** Inserts or replaces, unless the spot has changed since it was found. */
  write(spot: Spot<V>, order: number, key: Key, next: Stored<V>): boolean {
    const [pred, curr, value] = spot;
    if (curr !== null && value !== null) return (curr as Entry<V>).value.compareAndSet(value, next);
    return this.insert(pred, curr, order, key, next);
  }

  /** @noinline */
  private insert(pred: Node, curr: Node | null, order: number, key: Key, value: Stored<V>): boolean {
    if (!this.link(pred, new Entry<V>(order, key === 0 ? 0 : key, value, curr), curr)) return false;
    this.count.add(1);
    return true;
  }

  /**
   * Removes an entry, if it still holds `value`.
   * @noinline
   */
  remove(pred: Node, entry: Node, value: Stored<V>): boolean {
    if (!(entry as Entry<V>).value.compareAndSet(value, null)) return false;
    this.count.add(-1);
    evict(pred, entry);
    this.purge(entry);
    this.shed();
    return true;
  }

  /** Makes sure that a marked node is out of the list, and that nothing in the index leads to it. */
  protected purge(node: Node): void {
    this.neighbours(node.order, node.key, true);
  }

  /**
   * The entry nearest to a place on one side, with the node before the place. If values are boxed, it was the nearest
   * at a moment when it had that value. Only a skip list can look downward.
   * @noinline
   */
  nearest(order: number, key: Key, past: boolean, upward: boolean): Spot<V> {
    for (;;) {
      const [pred, curr] = this.neighbours(order, key, past);
      const node = upward ? (curr ?? this.head) : pred;
      if (node === this.head) return [pred, null, null];
      if (!(node instanceof Entry)) {
        // The start of a bucket, whose order no entry has.
        order = node.order;
        key = node.key;
        past = true;
      } else {
        const { value } = node as Entry<V>;
        const seen = value.load();
        const [next, mark] = pred.next.load();
        if (seen === null) evict(pred, node);
        else if (next === curr && mark === LIVE && value.load() === seen) return [pred, node, seen];
      }
    }
  }
}
