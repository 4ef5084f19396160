// A sorted index: lists of short cuts, each about a quarter as long as the one below, with the entries at the bottom.
//
// Invariant: a short cut has the place of the node below it, and is linked only after that node. It may outlive the
// node, and then the first search that it misleads removes it.
//
// William Pugh, "Skip Lists: A Probabilistic Alternative to Balanced Trees".

import { AtomicRef, hash, type Key } from "ungc";
import { box, type Stored } from "./box.js";
import { BLOCKED, evict, type Gap, LIVE, Node, seek } from "./list.js";
import { Table } from "./table.js";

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
    return box(value);
  }

  protected search(order: number, key: Key, past: boolean): Gap {
    return this.descend(order, key, past, 0);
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
    if (height > 0 && entry.isMarked()) this.purge(entry);
    return true;
  }

  /** It goes before any stale short cut to the same place, so that a purge meets that one. */
  private raise(shortcut: Node, level: number): void {
    for (;;) {
      const [pred, curr, outcome] = this.descend(shortcut.order, shortcut.key, false, level);
      if (outcome === BLOCKED) evict(pred, curr);
      else {
        shortcut.next.store(curr, LIVE);
        if (pred.link(shortcut, curr)) return;
      }
    }
  }

  /** @noinline */
  private descend(order: number, key: Key, past: boolean, level: number): Gap {
    let start = this.top.load();
    for (let height = start.key as number; ; height--) {
      const [pred, curr, outcome] = seek(start, order, key, past);
      if (outcome === BLOCKED || height === level) return [pred, curr, outcome];
      start = (pred as Shortcut).down;
      if (start.isMarked()) return [pred, pred, BLOCKED];
    }
  }
}
