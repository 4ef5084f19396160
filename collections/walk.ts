// The iterator of the maps, the set and the priority queue. It goes on from the last place that it yielded, so between
// steps it holds nothing in the heap. While nobody writes, it reads many entries at a time; after a write it drops those,
// so each step sees every earlier write.

import { type AtomicInt, compare, type Key, type Rows } from "ungc";

/** See `Table.following`. */
export type Stride<K, V> = [key: K, value: V, order: number, tied: boolean] | undefined;

export interface Route<K, V> {
  step(order: number, after: Key | undefined): Stride<K, V>;
  /** Reads entries from after an order on, nearly in order. Returns how many, and what `stamp` holds until a write. */
  read(order: number, rows: Rows): [count: number, stamp: number];
  stamp(): AtomicInt;
}

/** Single steps before reading ahead is tried: at first, and at most once that has been in vain again and again. */
const LEAST_PATIENCE = 4;
const MOST_PATIENCE = 1024;

/** An insertion sort, since only neighbours are out of order. */
function sort({ orders, keys, values }: Rows, count: number): void {
  for (let next = 1; next < count; next++) {
    const order = orders[next];
    if (orders[next - 1] < order) continue;
    const [key, value] = [keys[next], values[next]];
    let at = next;
    for (; at > 0 && (orders[at - 1] - order || compare(keys[at - 1] as Key, key as Key)) > 0; at--) {
      orders[at] = orders[at - 1];
      keys[at] = keys[at - 1];
      values[at] = values[at - 1];
    }
    orders[at] = order;
    keys[at] = key;
    values[at] = value;
  }
}

/** @host */
class Walk<K extends Key, V, T> {
  readonly #route: Route<K, V>;
  readonly #pick: (key: K, value: V, order: number) => T;
  readonly #rows: Rows = { orders: [], keys: [], values: [] };
  /** The rows from `next` up to `count` are still to come, if the stamp is as it was. */
  #next = 0;
  #count = 0;
  #stamp: AtomicInt | undefined;
  #stamped = 0;
  /** The place before those rows. */
  #order = -Infinity;
  #after: Key | undefined;
  #patience = LEAST_PATIENCE;
  #stepsLeft = LEAST_PATIENCE;
  #isDone = false;

  constructor(route: Route<K, V>, pick: (key: K, value: V, order: number) => T) {
    this.#route = route;
    this.#pick = pick;
  }

  next(): IteratorResult<T, undefined> {
    const hasRow = (this.#next < this.#count && this.#stamp!.load() === this.#stamped) || this.#advance();
    const { orders, keys, values } = this.#rows;
    const index = this.#next++;
    // With one literal, V8 need not make the object at all.
    const value = hasRow ? this.#pick(keys[index] as K, values[index] as V, orders[index]) : undefined;
    return { value, done: !hasRow } as IteratorResult<T, undefined>;
  }

  /** Puts the next entry in the first row, and returns whether there is one. */
  #advance(): boolean {
    if (this.#isDone) return false;
    const { orders, keys, values } = this.#rows;
    if (this.#count > 0) {
      const last = this.#next - 1;
      const isStale = this.#next < this.#count;
      this.#order = orders[last];
      this.#after = isStale && orders[last + 1] === orders[last] ? (keys[last] as Key) : undefined;
      if (isStale) this.#backOff();
      else this.#patience = LEAST_PATIENCE;
    }
    this.#next = this.#count = 0;
    if (this.#stepsLeft-- <= 0 && this.#after === undefined) {
      this.#stamp ??= this.#route.stamp();
      [this.#count, this.#stamped] = this.#route.read(this.#order, this.#rows);
      sort(this.#rows, this.#count);
      if (this.#count > 0) return true;
      this.#backOff();
    }
    const stride = this.#route.step(this.#order, this.#after);
    if (stride === undefined) return !(this.#isDone = true);
    keys[0] = stride[0];
    values[0] = stride[1];
    orders[0] = this.#order = stride[2];
    this.#after = stride[3] ? stride[0] : undefined;
    return true;
  }

  #backOff(): void {
    this.#stepsLeft = this.#patience = Math.min(2 * this.#patience, MOST_PATIENCE);
  }

  return(value: undefined): IteratorResult<T, undefined> {
    this.#isDone = true;
    this.#count = 0;
    return { value, done: true };
  }

  throw(error: unknown): never {
    this.return(undefined);
    throw error;
  }
}

// That makes it iterable, and gives it whatever helpers the engine has.
Object.setPrototypeOf(Walk.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object);

export function walk<K extends Key, V, T>(
  route: Route<K, V>,
  pick: (key: K, value: V, order: number) => T,
): Generator<T, undefined> {
  return new Walk(route, pick) as unknown as Generator<T, undefined>;
}
