// Michael's hash table, with one more operation in which a thread can be made to stop.

import { AtomicTaggedRef, FixedArray, hash, Shared } from "ungc";
import { addKey, type Link, type ListNode, LIVE, removeKey } from "../../examples/michael-list.js";

export class StallableTable extends Shared {
  private readonly buckets: FixedArray<Link>;

  constructor(bucketCount: number) {
    super();
    this.buckets = new FixedArray(bucketCount, () => new AtomicTaggedRef<ListNode | null>(null, LIVE));
  }

  add(key: number): boolean {
    return addKey(this.bucket(key), key);
  }

  remove(key: number): boolean {
    return removeKey(this.bucket(key), key);
  }

  /** Calls the host while it holds the first node of a key's bucket, which it needs again afterwards. */
  stallAt(key: number, stall: () => void): boolean {
    const [node] = this.bucket(key).load();
    if (node === null) return false;
    stall();
    const [next] = node.next.load();
    return next !== null;
  }

  private bucket(key: number): Link {
    return this.buckets.at(hash(key) % this.buckets.length);
  }
}
