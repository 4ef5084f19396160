// How values lie in cells. Cells use null and undefined as markers and compare by `===`, so the four values that would
// confuse them go in a box.

import { Shared } from "ungc";

/** Never null or undefined, and `===` only to a value that nobody can tell from it. */
export type Stored<V = unknown> = V | Box<V>;

/** @sharedOnly */
class Box<V> extends Shared {
  constructor(readonly value: V) {
    super();
  }
}

/**
 * @sharedOnly
 * @noinline
 */
export function box<V>(value: V): Stored<V> {
  return new Box(value);
}

function needsBox<V>(value: V): boolean {
  return value === null || value === undefined || value !== value || (value === 0 && 1 / (value as number) < 0);
}

/** @sharedOnly */
export function pack<V>(value: V): Stored<V> {
  return needsBox(value) ? box(value) : value;
}

/** @sharedOnly */
export function unpack<V>(stored: Stored): V {
  return (stored instanceof Box ? (stored as Box<V>).value : stored) as V;
}

/**
 * Call it before removing an item. Reading any other value cannot fail, but a collection needs a handle and its class.
 * Showing it to the host first makes that handle, or throws while the item is still in place.
 * @sharedOnly
 */
export function ensureReadable<V>(value: V): void {
  if (value instanceof Shared && !(value instanceof Box)) showToHost(value);
}

/** @noinline */
function showToHost(value: Shared): void {
  Object.isFrozen(value);
}
