// One scenario on one machine: threads that can be advanced, killed and put back.
// The history is kept in the memory's notes, so that it is part of the state.

import { InputError } from "../../diagnostics/diagnostic.js";
import type { Constant } from "../../ir/ir.js";
import { mixHigh, mixLow } from "../machine/hashing.js";
import { type Machine, NO_ARGUMENTS } from "../machine/machine.js";
import { CALLED_AFTER, OUTCOMES, RETURNED } from "../machine/memory.js";
import { NEVER_TIRES } from "../machine/monitor.js";
import { isThrow, Numbering } from "../machine/outcomes.js";
import type { Frames } from "../machine/stepper.js";
import type { Call, Trial } from "../options.js";

/** Never changed, so that keeping one is a snapshot. */
export class Thread {
  readonly low: number;
  readonly high: number;

  constructor(
    /** The index of the call that it is in or about to make. */
    readonly call: number,
    /** After a call's own entry comes the release of its arguments and result. A dead thread's record is recovered. */
    readonly stage: "idle" | "call" | "unwind" | "recover" | "done" | "recovered",
    /** The top of its cell stack before the call. */
    readonly mark = 0,
    readonly frames?: Frames,
  ) {
    let low = mixLow(call, stage.length + (stage.charCodeAt(0) << 8));
    let high = mixHigh(low, mark);
    for (let index = 0; frames !== undefined && index < frames.length; index++) {
      const value = frames[index];
      const isInteger = typeof value === "number" && (value | 0) === value;
      low = isInteger ? mixLow(low, value) : mixText(low, value, mixLow);
      high = isInteger ? mixHigh(high, value) : mixText(high, value, mixHigh);
    }
    this.low = low;
    this.high = high;
  }

  get isFinished(): boolean {
    return this.stage === "done" || this.stage === "recovered";
  }

  get isDead(): boolean {
    return this.stage === "recover" || this.stage === "recovered";
  }
}

function mixText(state: number, value: Constant, mix: typeof mixLow): number {
  const text = String(value);
  for (let index = 0; index < text.length; index++) state = mix(state, text.charCodeAt(index));
  return state;
}

/** Told of each call, for a replay. */
export interface Narrator {
  called(thread: number, call: Call): void;
  returned(thread: number, outcome: string): void;
  auditing(): void;
}

export class Execution {
  /** Thread `index` runs on the machine's record `index + 1`. */
  readonly threads: Thread[];
  readonly outcomes = new Numbering<string>();
  /** Concurrent calls are numbered through all threads. */
  readonly concurrent: Call[];
  /** The outcomes of the calls that come first. */
  opening: string[] = [];
  /** For each member that a thread has called beside others: whether it ever returned. */
  readonly returns = new Map<string, boolean>();
  /** Where each thread's numbers start. */
  private readonly firstCall: number[];

  constructor(
    readonly machine: Machine,
    readonly trial: Trial,
    public narrator?: Narrator,
  ) {
    this.threads = trial.threads.map((calls) => new Thread(0, calls.length > 0 ? "idle" : "done"));
    this.firstCall = trial.threads.map((_, index) => trial.threads.slice(0, index).flat().length);
    this.concurrent = trial.threads.flat();
  }

  /** Creates the object and makes the calls that come first. */
  begin(): void {
    const { machine, trial } = this;
    machine.chance = trial.chance;
    const refusal = machine.construct(this.threads.length, trial.args);
    if (refusal !== undefined) throw new InputError(refusal);
    this.opening = trial.before.map((call) => this.callAlone(0, call, NEVER_TIRES));
    // Decrements that this thread has put off would keep everything that it made alive through the whole execution.
    // A tracing scheme has none, and collecting would take away the objects that only weak references still reach.
    if (machine.subject.scheme.reclaims !== "tracing") machine.invoke("$collect");
  }

  callAlone(record: number, call: Call, patience: number): string {
    this.narrator?.called(0, call);
    const outcome = this.machine.callAlone(record, call, patience);
    this.narrator?.returned(0, outcome);
    return outcome;
  }

  /** Returns a function that puts the memory and the threads back as they are now. */
  save(): () => void {
    const { memory } = this.machine;
    const [mark, threads] = [memory.mark, [...this.threads]];
    return () => {
      memory.undo(mark);
      this.threads.splice(0, threads.length, ...threads);
    };
  }

  /** For what is tried and then taken back. */
  silently<T>(action: () => T): T {
    const [{ narrator }, { monitor }] = [this, this.machine];
    const { listener } = monitor;
    this.narrator = monitor.listener = undefined;
    try {
      return action();
    } finally {
      [this.narrator, monitor.listener] = [narrator, listener];
    }
  }

  /** Runs a thread until it stops as the monitor's `stops`, `skip` and `patience` say, or to the end of its call. */
  advance(index: number, stops: number, skip: number, patience: number = NEVER_TIRES): Thread {
    const { machine } = this;
    machine.become(index + 1, true, patience);
    machine.monitor.stops = stops;
    machine.monitor.skip = skip;
    return (this.threads[index] = this.next(index, this.threads[index]));
  }

  private next(index: number, { call, stage, mark, frames }: Thread): Thread {
    const { machine } = this;
    const { code, memory } = machine;
    const calls = this.trial.threads[index];
    if (stage === "recover") {
      code.run("$recover", NO_ARGUMENTS, frames);
      return new Thread(0, code.frames ? "recover" : "recovered", 0, code.frames);
    }
    if (stage !== "unwind") {
      const number = this.firstCall[index] + call;
      if (stage === "idle") {
        mark = machine.mark();
        memory.write(memory.notes + CALLED_AFTER + number, ~memory.words[memory.notes + RETURNED]);
        this.narrator?.called(index + 1, calls[call]);
      }
      const outcome = machine.step(calls[call], frames);
      if (outcome === undefined) return new Thread(call, "call", mark, code.frames);
      this.narrator?.returned(index + 1, outcome);
      if (!this.returns.get(calls[call][0])) this.returns.set(calls[call][0], !isThrow(outcome));
      memory.write(memory.notes + OUTCOMES + number, this.outcomes.numberOf(outcome, outcome));
      memory.write(memory.notes + RETURNED, memory.words[memory.notes + RETURNED] | (1 << number));
      frames = undefined;
    }
    if (frames !== undefined || machine.mark() !== mark) {
      code.run("$unwind", [mark], frames);
      if (code.frames !== undefined) return new Thread(call, "unwind", mark, code.frames);
    }
    return new Thread(call + 1, call + 1 < calls.length ? "idle" : "done");
  }

  /** The thread never runs again. In its place, someone recovers its record. */
  kill(index: number): void {
    this.machine.become(index + 1, true);
    this.machine.monitor.forgetReads();
    this.threads[index] = new Thread(0, "recover");
  }
}
