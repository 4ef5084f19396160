// The end of an execution: threads that wait are given their chance, the last calls are made, and the verdict is passed.

import { CALLED_AFTER, OUTCOMES } from "../machine/memory.js";
import { NEVER_TIRES, NOWHERE, watching, WIDE } from "../machine/monitor.js";
import { showCall, WAITS } from "../machine/outcomes.js";
import { Violation } from "../machine/violation.js";
import type { Call } from "../options.js";
import { Audit } from "../verdicts/audit.js";
import { type History, NOT_LINEARIZABLE, type Specification, State } from "../verdicts/specification.js";
import type { Execution } from "./execution.js";

/** Threads are stuck once each has had this many turns, and no call has returned. */
const IDLE_ROUNDS = 3;
/** How often a call is repeated to see whether it affects a wait. */
const RESCUES = 8;

export class Ending {
  readonly audit: Audit;
  private readonly verdicts = new Map<string, Violation | undefined>();
  /** The specification's state after the first calls, or null if they did not match it. */
  private opened: State | null | undefined;
  private hasWaited = false;

  constructor(
    private readonly execution: Execution,
    private readonly specification: Specification,
  ) {
    this.audit = new Audit(execution.machine);
  }

  /** Throws if anything is wrong. Under `blocking`, some threads may still be waiting. */
  run(): void {
    const { machine, narrator } = this.execution;
    if (!machine.settings.blocking) return this.conclude(NEVER_TIRES);
    const undo = this.execution.save();
    try {
      // Being sure of a wait is slow, and is needed only for a failure.
      this.hasWaited = false;
      if (narrator === undefined) return this.conclude(machine.patience);
    } catch (error) {
      if (!this.hasWaited) throw error;
    }
    undo();
    this.conclude(machine.settings.loopLimit >> 1);
  }

  private conclude(patience: number): void {
    const { execution } = this;
    const { machine, threads, trial } = execution;
    while (this.advanceAll(patience));
    const waiting = threads.flatMap(({ isFinished, call }, index) => (isFinished ? [] : [trial.threads[index][call]]));
    if (waiting.length > 0) {
      this.hasWaited = true;
      if (!execution.silently(() => this.canBeReleased(waiting)))
        throw new Violation(
          "deadlock",
          `${waiting.map(showCall).join(" and ")} cannot return, and no method changes what ${waiting.length > 1 ? "they wait" : "it waits"} for.`,
        );
      return this.judge([], []);
    }
    const dead = threads.findIndex(({ isDead }) => isDead);
    const calls = this.lastCalls(dead);
    // A dead thread's record goes to the next thread that joins.
    const outcomes = calls.map((call) => execution.callAlone(dead + 1, call, patience));
    this.hasWaited ||= outcomes.includes(WAITS);
    machine.become(0, false);
    this.judge(calls, outcomes);
    execution.narrator?.auditing();
    this.audit.run(dead >= 0);
  }

  /** Gives the threads turns until a call returns, and says whether one did. */
  private advanceAll(patience: number): boolean {
    const { execution } = this;
    for (let round = 0; round < IDLE_ROUNDS; round++) {
      for (const [index, { isFinished }] of execution.threads.entries())
        if (!isFinished && execution.advance(index, NOWHERE, 0, patience).frames === undefined) return true;
    }
    return false;
  }

  /** The words of objects that the waiting threads keep looking at. */
  private watchedWords(): number[] {
    const { monitor, patience } = this.execution.machine;
    const words = new Set<number>();
    monitor.listener = watching((address, kind) => {
      if (address >= monitor.firstObject) words.add(address >> 2).add((address >> 2) + (kind & WIDE ? 1 : 0));
    });
    this.advanceAll(patience);
    monitor.listener = undefined;
    return [...words];
  }

  /**
   * A consumer that waits for a producer is in order. Threads whose wait no further call affects are not. It may take a million
   * calls to end a wait, so it is enough that one changes what the threads are looking at.
   */
  private canBeReleased(waiting: Call[]): boolean {
    const { execution } = this;
    const { machine, trial } = execution;
    const { memory } = machine;
    const undo = execution.save();
    const watched = this.watchedWords();
    undo();
    const view = (): string => watched.map((index) => memory.words[index]).join();
    const onSameKey = ([name, first, ...rest]: Call): Call[] =>
      waiting.flatMap(([, key]): Call[] =>
        key !== undefined && typeof key === typeof first ? [[name, key, ...rest]] : [],
      );
    const calls = [...trial.helpers, ...trial.threads.flat(), ...trial.before.slice(-RESCUES)];
    const start = view();
    return [...calls, ...calls.flatMap(onSameKey)].some((call) => {
      let helps = false;
      for (let times = 0; times < RESCUES && !helps; times++) {
        if (execution.callAlone(0, call, machine.patience) === WAITS) break;
        helps = view() !== start;
      }
      undo();
      return helps;
    });
  }

  /** Nobody takes a dead owner's place. And some calls are for a structure at rest, which one with half a call is not. */
  private lastCalls(dead: number): readonly Call[] {
    const { machine, trial } = this.execution;
    const { owner, invariant, atRest } = machine.settings;
    if (invariant !== undefined) return dead < 0 ? [...trial.after, [invariant]] : trial.after;
    if (dead < 0) return trial.after;
    const orphans = owner.filter((names) => trial.threads[dead].some(([name]) => names.includes(name))).flat();
    return trial.after.filter(([name]) => !orphans.includes(name) && !atRest.includes(name));
  }

  private judge(calls: readonly Call[], closing: string[]): void {
    const { machine, concurrent, trial, threads } = this.execution;
    const { invariant } = machine.settings;
    if (invariant !== undefined) {
      if (calls.length <= trial.after.length || closing.at(-1) === "true") return;
      throw new Violation("broken-invariant", `After these calls, ${invariant}() does not return true.`);
    }
    const { words, notes } = machine.memory;
    const calledAfter = concurrent.map((_, number) => words[notes + CALLED_AFTER + number]);
    const outcomes = concurrent.map((_, number) => words[notes + OUTCOMES + number]);
    const key = `${calledAfter} ${outcomes} ${threads.findIndex(({ isDead }) => isDead)} ${closing.join("\n")}`;
    if (!this.verdicts.has(key)) {
      const end = concurrent.length + 1;
      const last = calls.map((input, index) => ({
        input,
        output: closing[index],
        call: end + index,
        return: end + index,
      }));
      const start = (this.opened ??= this.open());
      const history = [...this.history(calledAfter, outcomes), ...last];
      this.verdicts.set(key, start ? this.specification.judge(start, history) : NOT_LINEARIZABLE);
    }
    const violation = this.verdicts.get(key);
    if (violation) throw violation;
  }

  private open(): State | null {
    const { trial, opening } = this.execution;
    let state = new State(trial.args);
    for (const [index, call] of trial.before.entries()) {
      state = this.specification.after(state, call);
      if (state.outcome !== opening[index]) return null;
    }
    return state;
  }

  /** `calledAfter` is 0 for a call that was never made, and otherwise has a bit clear for each that had returned. */
  private history(calledAfter: number[], outcomes: number[]): History {
    const { concurrent, machine } = this.execution;
    // A call's time is the number of returns before it.
    const end = concurrent.length;
    const timeOf = (mask: number): number => concurrent.filter((_, number) => ~mask & (1 << number)).length;
    return concurrent.flatMap((input, number): History => {
      if (calledAfter[number] === 0) return [];
      const call = timeOf(calledAfter[number]);
      // Threads do not die where they may wait.
      if (outcomes[number] === 0)
        return [machine.settings.blocking ? { input, output: WAITS, call: end, return: end } : { input, call }];
      const later = calledAfter.filter((mask) => mask !== 0 && ~mask & (1 << number));
      const output = this.execution.outcomes.at(outcomes[number]);
      return [{ input, output, call, return: Math.min(end, ...later.map(timeOf)) - 0.5 }];
    });
  }
}
