// What the class does on one thread. An object cannot be copied, so a state is the list of calls that led to it.

import { InputError } from "../../diagnostics/diagnostic.js";
import { isLinearizable, type Operation } from "./history.js";
import type { Call, Model } from "../options.js";
import { show, showThrown } from "../machine/outcomes.js";
import type { Subject } from "../subject/subject.js";
import { Violation } from "../machine/violation.js";

export const showCall = ([name, ...args]: Call): string => `${name}(${args.map((value) => show(value)).join(", ")})`;

export class State {
  readonly next = new Map<Call, State>();

  constructor(
    /** The call that led here, and what it gave. */
    readonly outcome: string,
    readonly call?: Call,
    readonly previous?: State,
  ) {}
}

export type History = Operation<Call, string>[];

export class Specification {
  private readonly model: Model;
  /** The object that was used last, and the state that it is in. */
  private object!: Record<string, unknown>;
  private current?: State;

  constructor(
    private readonly subject: Subject,
    model: Model | undefined,
    private readonly args: readonly unknown[],
  ) {
    this.model = model ?? subject.uncompiled();
  }

  /** A new object's state. It remembers what is explored from it. */
  start(): State {
    return new State("");
  }

  after(state: State, call: Call): State {
    let next = state.next.get(call);
    if (next === undefined) {
      this.restore(state);
      state.next.set(call, (next = this.current = new State(this.apply(call), call, state)));
    }
    return next;
  }

  /** The outcome of each call, made in order. */
  outcomes(calls: readonly Call[], state = this.start()): string[] {
    return calls.map((call) => (state = this.after(state, call)).outcome);
  }

  private restore(state: State): void {
    if (state === this.current) return;
    if (state.previous === undefined) this.object = this.create();
    else {
      this.restore(state.previous);
      this.apply(state.call!);
    }
  }

  private create(): Record<string, unknown> {
    const model = this.model as (new (...args: unknown[]) => never) & ((...args: unknown[]) => never);
    try {
      return model.prototype ? new model(...this.args) : model(...this.args);
    } catch (cause) {
      throw new InputError(
        `With the arguments (${this.args.map((value) => show(value))}), ${model.name || "the model"} ${showThrown(cause)}`,
        { cause },
      );
    }
  }

  private apply([name, ...args]: Call): string {
    const { object } = this;
    if (!(name in Object(object))) throw new InputError(`The model has no member named ${name}`);
    try {
      const member = object[name];
      const value: unknown = typeof member === "function" ? member.apply(object, args) : member;
      return show(this.subject.entryOf(name).result.passing === "none" ? undefined : value, object);
    } catch (error) {
      return showThrown(error);
    }
  }

  /** What is wrong with a history, if anything. */
  judge(initial: State, history: History): Violation | undefined {
    const step = (state: State, { input, output }: History[number]): State | undefined => {
      const next = this.after(state, input);
      return output === undefined || output === next.outcome ? next : undefined;
    };
    if (isLinearizable({ initial, step }, history)) return undefined;
    const value = this.duplicateIn(initial, history);
    if (value !== undefined)
      return new Violation(
        "duplicate-result",
        `The value ${value} is returned more often than in any order of these calls.`,
      );
    return new Violation("not-linearizable", "No order of these calls, taken one at a time, gives these results.");
  }

  /** An argument that comes back several times, which it never does on one thread. */
  private duplicateIn(initial: State, history: History): string | undefined {
    const values = new Set(history.flatMap(({ input }) => input.slice(1).map((value) => show(value))));
    return [...values].find((value) => {
      const times = history.filter(({ output }) => output === value).length;
      if (times < 2) return false;
      // A last operation that demands as many turns the question into one of linearizability.
      const last: History[number] = { input: [""], call: Number.MAX_SAFE_INTEGER, return: Number.MAX_SAFE_INTEGER };
      const step = ([state, count]: [State, number], operation: History[number]): [State, number] | undefined => {
        if (operation === last) return count >= times ? [state, count] : undefined;
        const next = this.after(state, operation.input);
        return [next, count + Number(next.outcome === value)];
      };
      return !isLinearizable({ initial: [initial, 0], step, key: ([state]) => state }, [...history, last]);
    });
  }
}
