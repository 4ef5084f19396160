// The iterator of the maps, the set and the priority queue. Each step searches afresh from the last place, so it sees
// every earlier write, and between steps it holds nothing in the heap. A generator would take twice as long a step.

import type { Key } from "ungc";

/** See `Table.following`. */
export type Stride<K, V> = [key: K, value: V, order: number, tied: boolean] | undefined;

class Walk<K extends Key, V, T> {
  #order = -Infinity;
  #after: Key | undefined = undefined;
  #isDone = false;
  readonly #step: (order: number, after: Key | undefined) => Stride<K, V>;
  readonly #pick: (key: K, value: V, order: number) => T;

  constructor(step: (order: number, after: Key | undefined) => Stride<K, V>, pick: (key: K, value: V, order: number) => T) {
    this.#step = step;
    this.#pick = pick;
  }

  next(): IteratorResult<T, undefined> {
    const stride = this.#isDone ? undefined : this.#step(this.#order, this.#after);
    if (stride === undefined) return this.return(undefined);
    this.#order = stride[2];
    this.#after = stride[3] ? stride[0] : undefined;
    return { value: this.#pick(stride[0], stride[1], stride[2]), done: false };
  }

  return(value: undefined): IteratorResult<T, undefined> {
    this.#isDone = true;
    return { value, done: true };
  }

  throw(error: unknown): never {
    this.#isDone = true;
    throw error;
  }
}

// That makes it iterable, and gives it whatever helpers the engine has.
Object.setPrototypeOf(Walk.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object);

export function walk<K extends Key, V, T>(
  step: (order: number, after: Key | undefined) => Stride<K, V>,
  pick: (key: K, value: V, order: number) => T,
): Generator<T, undefined> {
  return new Walk(step, pick) as unknown as Generator<T, undefined>;
}
