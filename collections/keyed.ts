// What the maps and the set have in common.

import type { Key } from "ungc";
import type { Spot, Table } from "./table.js";
import { Tabular } from "./tabular.js";

/**
 * @sharedOnly
 * @inline
 */
export function find(table: Table | null, key: Key): Spot {
  return table === null ? [null, null, null, 0, 0] : table.find(key);
}

export abstract class Keyed<K extends Key, V> extends Tabular<K, V> {
  has(key: K): boolean {
    return find(this.table.load(), key)[1] !== null;
  }

  /** @internal */
  protected insert(key: K, value: V): boolean {
    for (;;) {
      const table = this.table.load();
      const spot = find(table, key);
      if (spot[1] !== null) return false;
      if (this.insertAt(table, spot, key, value)) return true;
    }
  }

  /**
   * Returns false if the search must be made again.
   * @internal
   * @inline
   */
  protected insertAt(table: Table | null, spot: Spot, key: K, value: V): boolean {
    if (table === null) this.firstTable();
    else if (table.insert(spot, key, table.pack(value))) return this.wrote();
    return false;
  }

  delete(key: K): boolean {
    const table = this.table.load();
    if (table === null || !table.delete(key)) return false;
    return this.wrote();
  }
}
