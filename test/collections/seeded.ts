// The collections with a known seed, and a hash map with tiny limits, so that a short scenario reaches a chosen path.

import { BaseMap } from "../../collections/base-map.js";
import { HashTable } from "../../collections/hash-table.js";
import { find } from "../../collections/keyed.js";
import { SharedPriorityQueue } from "../../collections/priority-queue.js";
import { Segment, SPARE_BITS } from "../../collections/segments.js";
import { SkipList } from "../../collections/skip-list.js";
import { SharedSortedMap } from "../../collections/sorted-map.js";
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

  /** The depth and the slots of the key's segment. */
  segmentOf(key: number | string): [depth: number, slots: number] {
    const [, , holder] = find(this.table.load(), key);
    return holder instanceof Segment ? [holder.shift - SPARE_BITS, holder.length] : [0, 0];
  }
}

export class SeededSortedMap extends SharedSortedMap<number, number> {
  constructor(private readonly chosenSeed: number) {
    super();
  }

  protected override newTable(): Table {
    return new SkipList(this.chosenSeed);
  }
}

export class SeededPriorityQueue extends SharedPriorityQueue<number> {
  constructor(private readonly chosenSeed: number) {
    super();
  }

  protected override newTable(): Table {
    return new SkipList(this.chosenSeed);
  }
}
