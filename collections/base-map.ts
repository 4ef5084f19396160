// The operations of both maps. Each finds its key's spot, decides, and writes with one CAS that fails if the spot changed.

import { type Key, Shared } from "ungc";
import { type Stored, unpack } from "./box.js";
import { describe, firstOf, INSPECT, type Inspect, type InspectOptions } from "./inspect.js";
import { Keyed } from "./keyed.js";

export abstract class BaseMap<K extends Key, V> extends Keyed<K, V> {
  get(key: K): V | undefined {
    const table = this.table.load();
    if (table === null) return undefined;
    const [, , value] = table.find(table.orderOf(key), key);
    return value === null ? undefined : unpack<V>(value);
  }

  /** @host */
  set(key: K, value: V): this {
    this.put(key, value);
    return this;
  }

  /** Sets the key unless it is present. Returns whether it did. */
  setIfAbsent(key: K, value: V): boolean {
    return this.insert(key, value);
  }

  /** Sets the key unless it is present. Returns the value that it then has. */
  getOrInsert(key: K, value: V): V {
    const table = this.writableTable();
    const order = table.orderOf(key);
    for (;;) {
      const spot = table.find(order, key);
      if (spot[2] !== null) return unpack<V>(spot[2]);
      if (table.write(spot, order, key, table.pack(value))) return value;
    }
  }

  /**
   * Sets the key if it is present with the value `expected`, compared as keys are. Plain data is copied and so has no
   * identity to compare: expecting it throws a TypeError. Use `update` for that.
   */
  compareAndSet(key: K, expected: V, next: V): boolean {
    if (typeof expected === "object" && expected !== null && !(expected instanceof Shared)) {
      throw new TypeError("compareAndSet cannot expect plain data, which is copied and has no identity. Use update.");
    }
    const table = this.table.load();
    if (table === null) return false;
    const order = table.orderOf(key);
    for (;;) {
      const spot = table.find(order, key);
      if (spot[2] === null) return false;
      const value = unpack<V>(spot[2]);
      if (value !== expected && (value === value || expected === expected)) return false;
      if (table.write(spot, order, key, table.pack(next))) return true;
    }
  }

  /**
   * Replaces the key's value by what `change` makes of it, atomically, and returns the result. If another thread writes
   * the key meanwhile, `change` is called again. If it throws, nothing is written.
   */
  update(key: K, change: (value: V | undefined, present: boolean) => V): V {
    const table = this.writableTable();
    const order = table.orderOf(key);
    let spot = table.find(order, key);
    for (;;) {
      const seen: Stored<V> | null = spot[2];
      const next = change(seen === null ? undefined : unpack<V>(seen), seen !== null);
      // A change to a neighbour is no reason to ask again.
      do {
        if (table.write(spot, order, key, table.pack(next))) return next;
        spot = table.find(order, key);
      } while (spot[2] === seen);
    }
  }

  /** Adds to the key's number, atomically, and returns the sum. An absent key counts as 0. */
  increment(key: K, amount: number = 1): number {
    const table = this.writableTable();
    const order = table.orderOf(key);
    for (;;) {
      const spot = table.find(order, key);
      const value = spot[2] === null ? 0 : unpack<V>(spot[2]);
      if (typeof value !== "number") throw new TypeError("increment needs the key's value to be a number");
      const sum = value + amount;
      if (table.write(spot, order, key, table.pack(sum as V))) return sum;
    }
  }

  /** @internal */
  protected put(key: K, value: V): void {
    const table = this.writableTable();
    const order = table.orderOf(key);
    const stored = table.pack(value);
    while (!table.write(table.find(order, key), order, key, stored));
  }

  /** @host */
  entries(): Generator<[K, V], undefined> {
    return this.walk((key, value) => [key, value]);
  }

  /** @host */
  keys(): Generator<K, undefined> {
    return this.walk((key) => key);
  }

  /** @host */
  values(): Generator<V, undefined> {
    return this.walk((_, value) => value);
  }

  /** @host */
  [Symbol.iterator](): Generator<[K, V], undefined> {
    return this.entries();
  }

  /** @host */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
  }

  /**
   * @host
   * @internal
   */
  [INSPECT](depth: number | null, options: InspectOptions, inspect: Inspect): string {
    return describe(this, (limit) => new Map(firstOf(this, limit)), depth, options, inspect);
  }
}
