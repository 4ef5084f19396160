// One scenario on one machine: threads that can be advanced, killed and put back, and the verdict once all are done.
// The history is kept in the memory's notes, so that it is part of the state.

import type { Constant } from "../../ir/ir.js";
import { Audit } from "../verdicts/audit.js";
import { InputError } from "../../diagnostics/diagnostic.js";
import { mixHigh, mixLow } from "../machine/hashing.js";
import type { Machine } from "../machine/machine.js";
import { CALLED_AFTER, OUTCOMES, RETURNED } from "../machine/memory.js";
import type { Call, Scenario } from "../options.js";
import { Numbering, show, showThrown } from "../machine/outcomes.js";
import type { History, Specification, State } from "../verdicts/specification.js";
import type { Frames } from "../machine/stepper.js";
import type { Violation } from "../machine/violation.js";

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

const NO_ARGUMENTS: Constant[] = [];

export class Execution {
  /** Thread `index` runs on the machine's record `index + 1`. */
  readonly threads: Thread[];
  readonly audit: Audit;
  private readonly outcomes = new Numbering<string>();
  private readonly verdicts = new Map<string, Violation | undefined>();
  private readonly initial: State;
  /** Concurrent calls are numbered through all threads. This is where each thread's start. */
  private readonly firstCall: number[];
  private readonly concurrent: Call[];
  private opening: number[] = [];

  constructor(
    readonly machine: Machine,
    private readonly specification: Specification,
    readonly scenario: Required<Scenario>,
    private readonly narrator?: Narrator,
  ) {
    this.threads = scenario.threads.map((calls) => new Thread(0, calls.length > 0 ? "idle" : "done"));
    this.firstCall = scenario.threads.map((_, index) => scenario.threads.slice(0, index).flat().length);
    this.concurrent = scenario.threads.flat();
    this.audit = new Audit(machine);
    this.initial = specification.start();
  }

  /** Creates the object and makes the calls that come first. */
  begin(): void {
    const { machine } = this;
    const { creation } = machine.subject;
    machine.reset(this.threads.length);
    machine.become(0, false);
    const mark = machine.mark();
    const object = machine.code.run(creation.func.name, machine.pass(creation, machine.settings.args)) as number;
    if (machine.code.error !== 0)
      throw new InputError(`${creation.title} ${showThrown(machine.errors.at(machine.code.error))}`);
    machine.invoke("$hold", machine.root, (machine.object = object));
    machine.unwind(mark);
    this.opening = this.scenario.before.map((call) => this.callAlone(0, call));
    // Decrements that this thread has put off would keep everything that it made alive through the whole execution.
    // A tracing scheme has none, and collecting would take away the objects that only weak references still reach.
    if (machine.subject.scheme.reclaims !== "tracing") machine.invoke("$collect");
  }

  private callAlone(record: number, call: Call): number {
    const { machine } = this;
    machine.become(record, false);
    const mark = machine.mark();
    const outcome = this.step(0, call, undefined);
    machine.unwind(mark);
    return outcome;
  }

  /** Starts or resumes a call. Returns its outcome, or 0 if it stopped. */
  private step(thread: number, call: Call, frames: Frames | undefined): number {
    const { machine } = this;
    const { code } = machine;
    const entry = machine.subject.entryOf(call[0]);
    if (frames === undefined) this.narrator?.called(thread, call);
    const args = frames === undefined ? [machine.object, ...machine.pass(entry, call.slice(1))] : NO_ARGUMENTS;
    const result = code.run(entry.func.name, args, frames);
    if (code.frames !== undefined) return 0;
    machine.monitor.assertFresh("returned");
    const text = code.error === 0 ? show(machine.answer(entry, result)) : showThrown(machine.errors.at(code.error));
    this.narrator?.returned(thread, text);
    return this.outcomes.numberOf(text, text);
  }

  /** Runs a thread until it stops as the monitor's `stops` and `skip` say, or to the end of its call. */
  advance(index: number, stops: number, skip: number): Thread {
    const { machine } = this;
    machine.become(index + 1, true);
    machine.monitor.stops = stops;
    machine.monitor.skip = skip;
    return (this.threads[index] = this.next(index, this.threads[index]));
  }

  private next(index: number, { call, stage, mark, frames }: Thread): Thread {
    const { machine } = this;
    const { code, memory } = machine;
    const calls = this.scenario.threads[index];
    if (stage === "recover") {
      code.run("$recover", NO_ARGUMENTS, frames);
      return new Thread(0, code.frames ? "recover" : "recovered", 0, code.frames);
    }
    if (stage !== "unwind") {
      const number = this.firstCall[index] + call;
      if (stage === "idle") {
        mark = machine.mark();
        memory.write(memory.notes + CALLED_AFTER + number, ~memory.words[memory.notes + RETURNED]);
      }
      const outcome = this.step(index + 1, calls[call], frames);
      if (outcome === 0) return new Thread(call, "call", mark, code.frames);
      memory.write(memory.notes + OUTCOMES + number, outcome);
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

  /** Once every thread has finished: makes the last calls, and throws if anything is wrong. */
  finish(): void {
    // A dead thread's record goes to the next thread that joins.
    const dead = this.threads.findIndex(({ isDead }) => isDead);
    const closing = this.scenario.after.map((call) => this.callAlone(dead + 1, call));
    this.machine.become(0, false);
    const { words, notes } = this.machine.memory;
    const calledAfter = this.concurrent.map((_, number) => words[notes + CALLED_AFTER + number]);
    const outcomes = this.concurrent.map((_, number) => words[notes + OUTCOMES + number]);
    const key = `${calledAfter} ${outcomes} ${closing}`;
    if (!this.verdicts.has(key))
      this.verdicts.set(key, this.specification.judge(this.initial, this.history(calledAfter, outcomes, closing)));
    const violation = this.verdicts.get(key);
    if (violation) throw violation;
    this.narrator?.auditing();
    this.audit.run(dead >= 0);
  }

  /** `calledAfter` is 0 for a call that was never made, and otherwise has a bit clear for each that had returned. */
  private history(calledAfter: number[], outcomes: number[], closing: number[]): History {
    const alone = (calls: readonly Call[], results: number[], start: number): History =>
      calls.map((input, index) => ({
        input,
        output: this.outcomes.at(results[index]),
        call: start + index,
        return: start + index,
      }));
    // A call's time is the number of returns before it.
    const end = this.concurrent.length;
    const timeOf = (mask: number): number => this.concurrent.filter((_, number) => ~mask & (1 << number)).length;
    const together = this.concurrent.flatMap((input, number): History => {
      if (calledAfter[number] === 0) return [];
      const call = timeOf(calledAfter[number]);
      if (outcomes[number] === 0) return [{ input, call }];
      const later = calledAfter.filter((mask) => mask !== 0 && ~mask & (1 << number));
      return [
        { input, output: this.outcomes.at(outcomes[number]), call, return: Math.min(end, ...later.map(timeOf)) - 0.5 },
      ];
    });
    const { before, after } = this.scenario;
    return [...alone(before, this.opening, -before.length), ...together, ...alone(after, closing, end)];
  }
}
