// The schedules of one scenario: all of them up to a number of preemptions, after Musuvathi and Qadeer, "Iterative Context
// Bounding for Systematic Testing of Multithreaded Programs", and then random ones, after Burckhardt and others, "A
// Randomized Scheduler with Probabilistic Guarantees of Finding Bugs" (PCT).

import type { Ending } from "./ending.js";
import type { Execution } from "./execution.js";
import { mixHigh, mixLow, randomSequence, StateTable } from "../machine/hashing.js";
import { CONFLICTS, EVERYWHERE, NOWHERE, WRITE } from "../machine/monitor.js";
import { type FailureKind, Violation } from "../machine/violation.js";

/** Pairs of a thread and its move: a number of accesses to make, or one of these. */
export type Schedule = number[];
export const FINISH_CALL = -1;
export const DIE = -2;

export interface Finding {
  violation: Violation;
  schedule: Schedule;
  /** How deep the search had gone. */
  depth: Pick<Limits, "preemptions" | "kills" | "killPreemptions" | "random">;
}

export interface Limits {
  preemptions: number;
  /** Whether a thread may die, and how many preemptions such a schedule may have as well. */
  kills: boolean;
  killPreemptions: number;
  /** Random schedules to try, and their seed. */
  random: number;
  seed: number;
  /** The accesses that may go into the schedules with more than one preemption. The search is not cut short by leaving those. */
  effort: number;
  /** Of two threads, the first always goes first. With one preemption, it stalls through all of the other's calls. */
  stalls?: boolean;
  /** Whether a failure is one to report. */
  wants(kind: FailureKind): boolean;
  /** Whether to look for other kinds of failure after the first. */
  keepGoing: boolean;
  /** Called now and then. The search is cut short if it returns false. */
  mayContinue(search: Search): boolean;
}

/** Ends a search from any depth. */
const STOP = Symbol("stop");
const STATES_PER_CHECK = 256;
/** A table entry has the preemptions left above the number of the solo run that made it. */
const RUN_BITS = 26;
const RUN_MASK = (1 << RUN_BITS) - 1;
const MOST_STATES = 1 << 24;
const PCT_DEPTH = 6;
const ROUNDS_PER_DEATH = 3;
/** After this many waits for each thread, with no return between them, the threads just take turns. */
const MOST_WAITS = 2;
/** A thread that reads one word this often, while nothing changes, is spinning. Preempting it again would show nothing new. */
const MOST_REREADS = 2;
/** After so many turns that holds even if it writes as it spins. */
const MANY_TURNS = 4;

export class Search {
  readonly findings: Finding[] = [];
  /** Distinct states visited, and schedules run to their end or to a known state. */
  states = 0;
  schedules = 0;
  cutShort = false;
  /** The most preemptions with which every schedule has been explored. */
  bound = -1;
  private mostWork = Infinity;
  private readonly schedule: Schedule = [];
  private readonly endings = new StateTable();
  private visited = new StateTable();
  private runs = 0;
  private depth: Finding["depth"] = { preemptions: 0, kills: false, killPreemptions: 0, random: 0 };

  constructor(
    private readonly execution: Execution,
    private readonly ending: Ending,
    private readonly limits: Limits,
  ) {}

  run(): this {
    const { preemptions, kills, killPreemptions, effort } = this.limits;
    try {
      try {
        this.execution.begin();
      } catch (error) {
        this.report(error);
        return this;
      }
      // Shallow searches find the simplest failure first. They and the random runs also learn most of the conflicts.
      const shallow = Math.min(preemptions, 1);
      const mayBeLast = (bound: number): boolean => bound === preemptions || effort < Infinity;
      for (let bound = 0; bound <= shallow; bound++) this.explore(bound, false, mayBeLast(bound));
      this.sample();
      for (let bound = 0; kills && bound <= killPreemptions; bound++)
        this.explore(bound, true, bound === killPreemptions);
      this.bound = shallow;
      this.mostWork = this.execution.machine.work + effort;
      for (; this.bound < preemptions; this.bound++)
        this.explore(this.bound + 1, false, this.bound + 1 === preemptions);
    } catch (error) {
      if (error !== STOP) throw error;
    }
    return this;
  }

  /** The last search of a series is repeated until it learns no new conflict. */
  private explore(bound: number, kills: boolean, isLast: boolean): void {
    const { monitor } = this.execution.machine;
    this.depth = { preemptions: bound, kills, killPreemptions: bound, random: 0 };
    do {
      monitor.learntConflict = false;
      this.visited = new StateTable();
      this.choose(bound, this.limits.stalls ? 1 : -1, 0);
    } while (isLast && bound > 0 && monitor.learntConflict);
  }

  private report(error: unknown): void {
    if (!(error instanceof Violation)) throw error;
    if (!this.limits.wants(error.kind) || this.findings.some(({ violation }) => violation.kind === error.kind)) return;
    this.findings.push({ violation: error, schedule: [...this.schedule], depth: this.depth });
    // Every step of an endless loop would be another place to preempt.
    if (!this.limits.keepGoing || error.kind === "no-progress") throw STOP;
  }

  /** Lets each thread but one go next. `waits` counts how often a thread has had to wait since a call last returned. */
  private choose(left: number, except: number, waits: number): void {
    const { threads } = this.execution;
    const { memory } = this.execution.machine;
    const { mark } = memory;
    const depth = this.schedule.length;
    let isOver = true;
    for (let index = 0; index < threads.length; index++) {
      const thread = threads[index];
      isOver &&= thread.isFinished;
      if (index === except || thread.isFinished) continue;
      try {
        this.runAlone(index, left, waits);
      } catch (error) {
        this.report(error);
      }
      memory.undo(mark);
      threads[index] = thread;
      this.schedule.length = depth;
    }
    if (isOver) this.finish();
  }

  /** Runs a thread to its end, and on the way tries a preemption wherever one could matter. */
  private runAlone(index: number, left: number, waits: number): void {
    const { threads, machine } = this.execution;
    const { monitor, memory, settings } = machine;
    const mayKill = this.depth.kills && !threads.some(({ isDead }) => isDead);
    const mayYield = left > 0 && threads.some((thread, other) => other !== index && !thread.isFinished);
    const stops = (mayYield || settings.blocking ? CONFLICTS : NOWHERE) | (mayKill ? WRITE : NOWHERE);
    const run = (this.runs = (this.runs % RUN_MASK) + 1);
    const rereads = settings.blocking ? new Map<number, number>() : undefined;
    for (let { loopLimit } = settings, { patience } = machine; ;) {
      // Nothing is gained by stopping between the start of a call and its first conflict.
      this.move(index, stops, threads[index].stage === "idle" ? 1 : 0, patience);
      const thread = threads[index];
      if (thread.isFinished) {
        if (this.visit(-1, left, run) === 0) this.choose(left, -1, 0);
        else this.schedules++;
        return;
      }
      if (thread.stage === "call" && monitor.isWaiting) return this.wait(index, left, waits + 1);
      [patience, waits] = thread.stage === "call" ? [monitor.patience, waits] : [machine.patience, 0];
      if ((loopLimit -= settings.loopLimit - monitor.fuel) < 0) monitor.runDry();
      const known = this.visit(index + (waits << 3), left, run);
      if (known === run) return settings.blocking ? this.wait(index, left, waits + 1) : monitor.runDry();
      if (known !== 0) return void this.schedules++;
      if (rereads && thread.stage === "call") {
        const read = mixLow(machine.patience - patience > MANY_TURNS ? 0 : memory.low, monitor.stoppedAt);
        if (rereads.set(read, (rereads.get(read) ?? 0) + 1).get(read)! > MOST_REREADS) continue;
      }
      if (mayYield && (thread.stage === "idle" || monitor.stoppedAtConflict)) this.choose(left - 1, index, waits);
      if (mayKill && thread.stage !== "idle") this.kill(index, left);
    }
  }

  /** A thread that waits gives way for nothing. */
  private wait(index: number, left: number, waits: number): void {
    const { threads } = this.execution;
    const isLast = threads.every(({ isFinished }, other) => isFinished || other === index);
    if (isLast || waits > MOST_WAITS * threads.length) this.finish();
    else if (this.visit(~(index + (waits << 3)), left, RUN_MASK) === 0) this.choose(left, index, waits);
  }

  private kill(index: number, left: number): void {
    const { threads, machine } = this.execution;
    const [thread, mark] = [threads[index], machine.memory.mark];
    this.execution.kill(index);
    this.schedule.push(index, DIE);
    if (this.visit(-1, left, RUN_MASK) === 0) this.choose(left, -1, 0);
    this.schedule.length -= 2;
    machine.memory.undo(mark);
    threads[index] = thread;
  }

  private move(index: number, stops: number, skip: number, patience: number): void {
    const { schedule, execution } = this;
    schedule.push(index, FINISH_CALL);
    const { frames } = execution.advance(index, stops, skip, patience);
    if (frames) schedule[schedule.length - 1] = execution.machine.monitor.steps;
  }

  /** Returns 0 if the state is new, or has more preemptions left than before. Otherwise, the run that saw it. */
  private visit(running: number, left: number, run: number, table = this.visited): number {
    const {
      threads,
      machine: { memory },
    } = this.execution;
    memory.rehash();
    let low = mixLow(memory.low, running);
    let high = mixHigh(memory.high, running);
    for (const thread of threads) {
      low = mixLow(low, thread.low);
      high = mixHigh(high, thread.high);
    }
    const old = table.raise(low, high, (left << RUN_BITS) | run);
    if (old !== 0 && old >> RUN_BITS >= left) return old & RUN_MASK;
    if (this.execution.machine.work >= this.mostWork) throw STOP;
    if (++this.states % STATES_PER_CHECK === 0 && (table.size > MOST_STATES || !this.limits.mayContinue(this))) {
      this.cutShort = true;
      throw STOP;
    }
    return 0;
  }

  private finish(): void {
    this.schedules++;
    if (this.visit(-1, 0, 1, this.endings) !== 0) return;
    const undo = this.execution.save();
    try {
      this.ending.run();
    } catch (error) {
      this.report(error);
    }
    undo();
  }

  /** Runs threads by priority, and at a few random conflicts drops the running one to the lowest. */
  private sample(): void {
    const {
      threads,
      machine: { monitor, patience },
    } = this.execution;
    const undo = this.execution.save();
    const below = randomSequence(this.limits.seed);
    let length = 1;
    const { preemptions, kills, killPreemptions, random } = this.limits;
    this.depth = { preemptions, kills, killPreemptions, random };
    for (let round = 0; round < this.limits.random; round++) {
      const order: number[] = [];
      threads.forEach((_, index) => order.splice(below(index + 1), 0, index));
      const changes = Array.from({ length: 1 + below(PCT_DEPTH) }, () => below(length)).sort((a, b) => a - b);
      let [passed, waits] = [0, 0];
      let untilDeath = this.limits.kills && round % ROUNDS_PER_DEATH === 1 ? below(changes.length) : -1;
      try {
        for (let index; (index = order.find((candidate) => !threads[candidate].isFinished)) !== undefined;) {
          const skip = Math.max((changes[0] ?? MOST_STATES) - passed, 0);
          this.move(index, CONFLICTS, skip, patience);
          if (threads[index].frames === undefined) waits = 0;
          else if (monitor.isWaiting) {
            if (++waits > MOST_WAITS * threads.length) break;
            order.push(...order.splice(order.indexOf(index), 1));
            continue;
          }
          passed += skip - Math.max(monitor.skip, 0);
          if (threads[index].frames === undefined && monitor.skip > 0) continue;
          changes.shift();
          if (untilDeath-- === 0 && threads[index].frames !== undefined) {
            this.execution.kill(index);
            this.schedule.push(index, DIE);
            if (below(2) === 0) continue;
          }
          order.push(...order.splice(order.indexOf(index), 1));
        }
        length = Math.max(length, passed);
        this.finish();
      } catch (error) {
        this.report(error);
      }
      undo();
      this.schedule.length = 0;
    }
  }
}

/** Runs one schedule, and then whatever it leaves unfinished. `moved` is called after each move. */
export function replay(
  execution: Execution,
  ending: Ending,
  schedule: Schedule,
  moved?: (thread: number, move: number) => void,
): Violation | undefined {
  const { threads, machine } = execution;
  const { blocking, loopLimit } = machine.settings;
  function play(index: number, move: number): void {
    if (threads[index]?.isFinished !== false) return;
    if (move === DIE) execution.kill(index);
    else if (move !== FINISH_CALL) execution.advance(index, EVERYWHERE, move);
    else execution.advance(index, NOWHERE, 0, blocking ? loopLimit >> 1 : undefined);
    moved?.(index, move);
  }
  try {
    execution.begin();
    for (let at = 0; at < schedule.length; at += 2) play(schedule[at], schedule[at + 1]);
    ending.run();
    return undefined;
  } catch (error) {
    if (error instanceof Violation) return error;
    throw error;
  }
}

/** The same schedule, with each thread's consecutive moves joined. */
export function compact(schedule: Schedule): Schedule {
  const joined: Schedule = [];
  for (let at = 0; at < schedule.length; at += 2) {
    const [thread, move] = schedule.slice(at, at + 2);
    if (joined.at(-2) !== thread || joined.at(-1)! < 0 || move === DIE) joined.push(thread, move);
    else joined[joined.length - 1] = move === FINISH_CALL ? move : joined.at(-1)! + move;
  }
  return joined;
}
