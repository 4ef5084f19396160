// The sorted collections with a known seed, so that a short scenario reaches a chosen path.

import { SharedPriorityQueue } from "../../collections/priority-queue.js";
import { SkipList } from "../../collections/skip-list.js";
import { SharedSortedMap } from "../../collections/sorted-map.js";
import type { Table } from "../../collections/table.js";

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
