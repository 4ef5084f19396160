// What the maps and the set have in common.

import type { Key } from "ungc";
import { Tabular } from "./tabular.js";

export abstract class Keyed<K extends Key, V> extends Tabular<K, V> {
  has(key: K): boolean {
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

  delete(key: K): boolean {
    const table = this.table.load();
    if (table === null) return false;
    const order = table.orderOf(key);
    for (;;) {
      const [pred, entry, value] = table.find(order, key);
      if (entry === null || value === null) return false;
      if (table.remove(pred, entry, value)) return true;
    }
  }
}
