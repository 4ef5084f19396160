// A fixed array of cells, each the head of one of Michael's lists. It shows cells passed to functions in another file.
//
// Maged Michael, "High Performance Dynamic Lock-Free Hash Tables and List-Based Sets".

import { AtomicTaggedRef, FixedArray, hash, Shared } from "ungc";
import { addKey, containsKey, type Link, type ListNode, LIVE, removeKey } from "./michael-list.js";

export class MichaelHashTable extends Shared {
  private readonly buckets: FixedArray<Link>;

  constructor(bucketCount: number = 16) {
    super();
    if (bucketCount < 1) throw new RangeError("A hash table needs at least one bucket.");
    this.buckets = new FixedArray(bucketCount, () => new AtomicTaggedRef<ListNode | null>(null, LIVE));
  }

  add(key: number): boolean {
    return addKey(this.bucket(key), key);
  }

  remove(key: number): boolean {
    return removeKey(this.bucket(key), key);
  }

  contains(key: number): boolean {
    return containsKey(this.bucket(key), key);
  }

  private bucket(key: number): Link {
    return this.buckets.at(hash(key) % this.buckets.length);
  }
}
