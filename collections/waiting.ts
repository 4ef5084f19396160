// How a thread waits for a queue. A waiter reserves nothing: it takes an item only at the moment that it can hand it
// over, and every wake-up goes to all waiters. So one that is aborted or killed swallows neither.

import type { AtomicInt } from "ungc";

/** The queue has been closed: nothing can be pushed, and once it is empty nothing can be taken. */
export class QueueClosedError extends Error {
  override readonly name = "QueueClosedError";
}

export interface TakeOptions {
  signal?: AbortSignal;
}

/** What a waiter needs of its queue. */
export interface Source<T> {
  /** An item; or, if there is none, whether the queue is closed. */
  poll(): readonly [found: boolean, value: T | undefined, closed: boolean];
  /** Asks for a wake-up, and returns what the bell holds until then. */
  listen(): number;
  bell(): AtomicInt;
}

/** A producer can be killed between its push and its wake-up. Only then does this limit on a sleep matter. */
const LONGEST_SLEEP = 1000;

export const drained = (): QueueClosedError => new QueueClosedError("The queue is closed and empty");

interface Taker<T> {
  resolve(result: IteratorResult<T, undefined>): void;
  reject(reason: unknown): void;
}

/** This thread's pending takes on one queue, served in order by one sleeper. */
class Takers<T> {
  private readonly pending = new Set<Taker<T>>();
  private sleeping = false;
  /** `Atomics.waitAsync` does not keep Node alive, and a timer does. */
  private keepAlive: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly source: Source<T>) {}

  take(signal: AbortSignal | undefined): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => taker.reject(signal?.reason);
      const finish = (): void => {
        signal?.removeEventListener("abort", abort);
        this.pending.delete(taker);
        if (this.pending.size > 0) return;
        clearInterval(this.keepAlive);
        this.keepAlive = undefined;
      };
      const taker: Taker<T> = {
        resolve: (result) => (finish(), resolve(result)),
        reject: (reason) => (finish(), reject(reason)),
      };
      signal?.addEventListener("abort", abort);
      this.pending.add(taker);
      this.serve();
    });
  }

  private serve(): void {
    try {
      if (this.handOut()) return;
      this.keepAlive ??= setInterval(() => {}, 2 ** 30);
      if (this.sleeping) return;
      const rung = this.source.listen();
      if (this.handOut()) return;
      this.sleeping = true;
      this.source
        .bell()
        .waitAsync(rung, LONGEST_SLEEP)
        .finally(() => (this.sleeping = false))
        .then(
          () => this.serve(),
          (error: unknown) => this.fail(error),
        );
    } catch (error) {
      this.fail(error);
    }
  }

  /** Returns whether every taker has been served. */
  private handOut(): boolean {
    for (const taker of this.pending) {
      const [found, value, closed] = this.source.poll();
      if (!found && !closed) return false;
      taker.resolve(found ? { done: false, value: value as T } : { done: true, value: undefined });
    }
    return true;
  }

  private fail(error: unknown): void {
    for (const taker of this.pending) taker.reject(error);
  }
}

const takersOf = new WeakMap<object, Takers<unknown>>();

/** The next item of a queue, or `done` once it is closed and empty. */
export function nextOf<T>(
  queue: object,
  source: () => Source<T>,
  signal?: AbortSignal,
): Promise<IteratorResult<T, undefined>> {
  if (!takersOf.has(queue)) takersOf.set(queue, new Takers(source()));
  return (takersOf.get(queue) as Takers<T>).take(signal);
}

export function takeBlocking<T>(source: Source<T>, timeout: number): T {
  if (typeof timeout !== "number" || !(timeout >= 0)) {
    throw new RangeError(`timeout must be a number of milliseconds from 0 up, but is ${String(timeout)}`);
  }
  if ("document" in globalThis && !globalThis.process?.versions?.node) {
    throw new TypeError("takeSync would block the page. Call it in a worker, or use `await queue.take()`.");
  }
  let deadline: number | undefined;
  for (let rung: number | undefined; ;) {
    const [found, value, closed] = source.poll();
    if (found) return value as T;
    if (closed) throw drained();
    deadline ??= performance.now() + timeout;
    const left = deadline - performance.now();
    if (left <= 0) throw new DOMException(`No item came within ${timeout} ms`, "TimeoutError");
    if (rung === undefined) rung = source.listen();
    else {
      source.bell().wait(rung, Math.min(left, LONGEST_SLEEP));
      rung = undefined;
    }
  }
}
