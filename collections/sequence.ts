// What the queue, the stack and the deque have in common. Their items have no keys to resume from, so an iterator copies
// them all in one pass when it is made, and then holds nothing in the heap.

import { Shared } from "ungc";
import { describe, INSPECT, type Inspect, type InspectOptions } from "./inspect.js";

/** @opaque */
export abstract class Sequence<T> extends Shared {
  /** Exact, even after a kill. */
  abstract get size(): number;

  /**
   * Visits, in order and once each, at least the items that are present from the call to its end.
   * @internal
   */
  protected abstract scan(visit: (value: T) => void): void;

  /**
   * The same as `size`.
   * @host
   */
  get length(): number {
    return this.size;
  }

  /** @host */
  toArray(): T[] {
    const items: T[] = [];
    this.scan((value) => void items.push(value));
    return items;
  }

  /** @host */
  values(): IterableIterator<T> {
    return this.toArray().values();
  }

  /** @host */
  [Symbol.iterator](): IterableIterator<T> {
    return this.values();
  }

  /** @host */
  forEach(visit: (value: T, index: number, sequence: this) => void, thisArg?: unknown): void {
    this.toArray().forEach((value, index) => visit.call(thisArg, value, index, this));
  }

  /**
   * @host
   * @internal
   */
  [INSPECT](depth: number | null, options: InspectOptions, inspect: Inspect): string {
    return describe(this, (limit) => this.toArray().slice(0, limit), depth, options, inspect);
  }
}
