// A hash map with a known seed and tiny limits, so that a short scenario reaches a chosen path.

import { BaseMap } from "../../collections/base-map.js";
import { HashTable } from "../../collections/hash-table.js";
import { find } from "../../collections/keyed.js";
import { Segment, SPARE_BITS } from "../../collections/segments.js";
import type { Table } from "../../collections/table.js";

export class SmallMap extends BaseMap<number | string, number> {
  constructor(
    private readonly chosenSeed: number,
    private readonly mostEntries: number,
  ) {
    super();
  }

  protected newTable(): Table {
    return new HashTable(this.chosenSeed, this.mostEntries, 2);
  }
}

export class SurveyedMap extends SmallMap {
  /** The depth and the slots of the key's segment. */
  segmentOf(key: number | string): [depth: number, slots: number] {
    const [, , holder] = find(this.table.load(), key);
    return holder instanceof Segment ? [holder.shift - SPARE_BITS, holder.length] : [0, 0];
  }
}
