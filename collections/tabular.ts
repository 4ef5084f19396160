// What the collections that are built on a table have in common.
//
// `clear` drops the whole table with one store. An operation that is still at work on the old table began before that
// store, and takes effect just before it.

import { AtomicRef, type Key, Shared } from "ungc";
import { unpack } from "./box.js";
import type { Table } from "./table.js";

export abstract class Tabular<K extends Key, V> extends Shared {
  /** @internal */
  protected readonly table = new AtomicRef<Table<V> | null>(null);

  /** @internal */
  protected abstract newTable(): Table<V>;

  /** Exact when no write is under way. Each write under way, or cut short by a kill, can put it off by one. */
  get size(): number {
    const table = this.table.load();
    return table === null ? 0 : Math.max(table.count.load(), 0);
  }

  /** Removes everything, in one atomic step. */
  clear(): void {
    this.table.store(null);
  }

  /** @internal */
  protected writableTable(): Table<V> {
    for (;;) {
      const table = this.table.load();
      if (table !== null) return table;
      this.offerTable();
    }
  }

  /** @noinline */
  private offerTable(): void {
    this.table.compareAndSet(null, this.newTable());
  }

  /**
   * @internal
   * @noinline
   */
  protected nearest(order: number, key: Key, past: boolean, upward: boolean): [K, V, order: number] | undefined {
    const table = this.table.load();
    if (table === null) return undefined;
    const [, entry, value] = table.nearest(order, key, past, upward);
    return entry === null || value === null ? undefined : [entry.key as K, unpack<V>(value), entry.order];
  }

  /**
   * Each step searches afresh from the last place, so between steps an iterator holds nothing in the heap.
   * @host
   * @internal
   */
  protected *walk<T>(pick: (key: K, value: V, order: number) => T): Generator<T, undefined> {
    for (
      let at = this.nearest(-Infinity, false, false, true);
      at !== undefined;
      at = this.nearest(at[2], at[0], true, true)
    ) {
      yield pick(...at);
    }
  }
}
