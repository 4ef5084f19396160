// What the collections that are built on a table have in common.
//
// `clear` drops the whole table with one store. An operation that is still at work on the old table began before that
// store, and takes effect just before it.

import { AtomicRef, type Key, Shared } from "ungc";
import { unpack } from "./box.js";
import type { Entry, Table } from "./table.js";

export abstract class Keyed<K extends Key, V> extends Shared {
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
      this.table.compareAndSet(null, this.newTable());
    }
  }

  /** @internal */
  protected contains(key: K): boolean {
    const table = this.table.load();
    return table !== null && table.find(table.orderOf(key), key)[2] !== null;
  }

  /** @internal */
  protected insert(key: K, value: V): boolean {
    const table = this.writableTable();
    const order = table.orderOf(key);
    for (;;) {
      const spot = table.find(order, key);
      if (spot[2] !== null) return false;
      if (table.write(spot, order, key, table.pack(value))) return true;
    }
  }

  /** @internal */
  protected remove(key: K): boolean {
    const table = this.table.load();
    if (table === null) return false;
    const order = table.orderOf(key);
    for (;;) {
      const [, entry, value] = table.find(order, key);
      if (value === null) return false;
      if (table.remove(entry as Entry<V>, value)) return true;
    }
  }

  /** @internal */
  protected above(order: number, key: Key, inclusive: boolean): [key: K, value: V, order: number] | undefined {
    const table = this.table.load();
    if (table === null) return undefined;
    const [entry, value] = table.above(order, key, inclusive);
    return entry === null ? undefined : [entry.key as K, unpack<V>(value!), entry.order];
  }

  /**
   * Each step searches afresh from the last place, so between steps an iterator holds nothing in the heap.
   * @host
   * @internal
   */
  protected *walk<T>(pick: (key: K, value: V, order: number) => T): Generator<T, undefined> {
    for (let at = this.above(-Infinity, false, true); at !== undefined; at = this.above(at[2], at[0], false)) {
      yield pick(...at);
    }
  }
}
