// Decides whether a history is linearizable: the backtracking search of Wing and Gong, "Testing and Verifying Concurrent
// Objects", with the cache of Lowe, "Testing for Linearizability".

export interface Operation<Input = unknown, Output = unknown> {
  input: Input;
  output?: Output;
  /** When it was called, on any clock. Operations with equal times count as overlapping. */
  call: number;
  /** When it returned. One that never did may or may not have taken effect. */
  return?: number;
}

export interface HistoryModel<State, Input = unknown, Output = unknown> {
  initial: State;
  /** The next state, or `undefined` if the operation cannot have its output here. It must not change `state`. */
  step(state: State, operation: Operation<Input, Output>): State | undefined;
  /** States with the same key are treated as one. The default is the state itself, compared as a Map does. */
  key?(state: State): unknown;
  /** Operations in different parts never affect each other, and each part starts from `initial`. */
  partition?(input: Input): unknown;
}

export function isLinearizable<State, Input, Output>(
  model: HistoryModel<State, Input, Output>,
  history: Iterable<Operation<Input, Output>>,
): boolean {
  const parts = new Map<unknown, Operation<Input, Output>[]>();
  for (const operation of history) {
    const { call, return: end = Infinity } = operation;
    if (!(Number.isFinite(call) && call <= end)) {
      throw new RangeError(`An operation is called at ${call} and returns at ${end}: times must be numbers, in order`);
    }
    const part = model.partition?.(operation.input);
    if (parts.get(part)?.push(operation) === undefined) parts.set(part, [operation]);
  }
  // The parts take turns, so that a slow one does not hide a violation in another.
  const searches = new Set([...parts.values()].map((operations) => search(model, operations)));
  while (searches.size > 0) {
    for (const running of searches) {
      const { done, value } = running.next();
      if (done && !value) return false;
      if (done) searches.delete(running);
    }
  }
  return true;
}

const STEPS_PER_TURN = 4096;

/** A call or a return, in a list of the events that are not yet accounted for. */
class Event {
  previous: Event = this;
  next: Event = this;

  constructor(
    readonly index: number,
    readonly time: number,
    /** Only a call has one. */
    readonly end?: Event,
  ) {}

  unlink(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
  }

  relink(): void {
    this.previous.next = this.next.previous = this;
  }
}

function listEvents(operations: Operation[]): Event {
  const calls = operations.map((op, index) => new Event(index, op.call, new Event(index, op.return ?? Infinity)));
  const head = new Event(-1, Infinity);
  // The sort is stable, which puts calls before the returns of the same moment.
  for (const event of [...calls, ...calls.map(({ end }) => end!)].sort((a, b) => a.time - b.time || 0)) {
    event.previous = head.previous;
    event.next = head;
    event.relink();
  }
  return head;
}

function* search<State, Input, Output>(
  model: HistoryModel<State, Input, Output>,
  operations: Operation<Input, Output>[],
): Generator<void, boolean> {
  const head = listEvents(operations);
  const tried = new Map<unknown, Set<string>>();
  const chosen: [call: Event, before: State][] = [];
  const placed = new Uint8Array((operations.length + 7) >> 3);
  const placedText = Buffer.from(placed.buffer);
  const flip = ({ index }: Event): void => void (placed[index >> 3] ^= 1 << (index & 7));

  function isNew(state: State): boolean {
    const key = model.key ? model.key(state) : state;
    const sets = tried.get(key) ?? tried.set(key, new Set()).get(key)!;
    return sets.size !== sets.add(placedText.toString("latin1")).size;
  }

  let state = model.initial;
  for (let event = head.next, steps = 1; ; steps++) {
    if (steps % STEPS_PER_TURN === 0) yield;
    if (event.end) {
      const next = model.step(state, operations[event.index]);
      flip(event);
      if (next !== undefined && isNew(next)) {
        chosen.push([event, state]);
        state = next;
        event.unlink();
        event.end.unlink();
        event = head;
      } else flip(event);
    } else {
      // Whatever is left never returned, and need not take effect.
      if (event.time === Infinity) return true;
      if (chosen.length === 0) return false;
      [event, state] = chosen.pop()!;
      flip(event);
      event.end!.relink();
      event.relink();
    }
    event = event.next;
  }
}
