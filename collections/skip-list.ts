// A sorted index: lists of short cuts, each about a quarter as long as the one below, with the entries at the bottom.
//
// Invariant: a short cut has the place of the node below it, and is linked only after that node. It may outlive the
// node, and then the first search that it misleads removes it.
//
// William Pugh, "Skip Lists: A Probabilistic Alternative to Balanced Trees".

import { AtomicRef, hash, type Key } from "ungc";
import { Box, type Stored } from "./box.js";
import { LIVE, Node, seek } from "./list.js";
import { Entry, Table } from "./table.js";

class Shortcut extends Node {
  constructor(
    order: number,
    key: Key,
    readonly down: Node,
  ) {
    super(order, key, null);
  }
}

export class SkipList<V> extends Table<V> {
  /** The head of the highest list. */
  private readonly top = new AtomicRef<Node>(this.head);

  orderOf(_key: Key): number {
    return 0;
  }

  /** A new box for each write: a reader that sees one box twice knows that nothing was written in between. */
  override pack(value: V): Stored<V> {
    return new Box(value);
  }

  /** The last entry before a place, or at it too, with its value at that moment. */
  below(order: number, key: Key, inclusive: boolean): readonly [entry: Entry<V> | null, value: Stored<V> | null] {
    for (;;) {
      const [pred, curr, found] = this.find(order, key);
      if (inclusive && found !== null) return [curr as Entry<V>, found];
      if (!(pred instanceof Entry)) return [null, null];
      const value = this.valueWhileLinked(pred as Entry<V>, pred, curr);
      if (value !== null) return [pred as Entry<V>, value];
      this.find(pred.order, pred.key);
    }
  }

  protected startFor(order: number, key: Key): Node {
    return this.descend(order, key, 0, false);
  }

  protected link(pred: Node, entry: Node, curr: Node | null): boolean {
    const { order, key } = entry;
    // A hash tosses the coins: it needs no state, and runs repeat exactly.
    const height = Math.clz32(hash((hash(order) + hash(key) + 1) | 0)) >> 1;
    let tower = entry;
    for (let level = 0; level < height; level++) tower = new Shortcut(order, key, tower);
    for (let top = this.top.load(); (top.key as number) < height; top = this.top.load()) {
      this.top.compareAndSet(top, new Shortcut(-Infinity, (top.key as number) + 1, top));
    }
    if (!pred.link(entry, curr)) return false;
    for (let level = 1; level <= height; level++) {
      let shortcut = tower;
      for (let above = height; above > level; above--) shortcut = (shortcut as Shortcut).down;
      this.raise(shortcut, level);
    }
    // Its remover may have come and gone before the last short cut was in place.
    if (height > 0 && entry.isMarked()) this.shed(entry);
    return true;
  }

  protected shed(entry: Node): void {
    this.descend(entry.order, entry.key, 0, true);
  }

  private raise(shortcut: Node, level: number): void {
    const { order, key } = shortcut;
    for (;;) {
      const [pred, curr] = seek(this.descend(order, key, level, false), order, key);
      if (pred === null) continue;
      shortcut.next.store(curr, LIVE);
      if (pred.link(shortcut, curr)) return;
    }
  }

  /** A node before a place, in the list at `level`. With `purge`, short cuts to that place are removed on the way. */
  private descend(order: number, key: Key, level: number, purge: boolean): Node {
    retry: for (;;) {
      let start = this.top.load();
      for (let height = start.key as number; height > level;) {
        const [pred, curr] = seek(start, order, key);
        if (pred === null) continue retry;
        if (purge && curr !== null && curr.isAt(order, key)) {
          curr.mark();
          continue;
        }
        start = (pred as Shortcut).down;
        height--;
        if (start.isMarked()) {
          pred.mark();
          continue retry;
        }
      }
      return start;
    }
  }
}
