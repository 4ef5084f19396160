// Tries calls on one thread, over the ideal collector, and sees which branches they take and which memory they touch.

import { mixLow } from "../machine/hashing.js";
import type { Machine } from "../machine/machine.js";
import { BUMP_POINTER } from "../machine/memory.js";
import { type Listener, watching, WRITE } from "../machine/monitor.js";
import { WAITS } from "../machine/outcomes.js";
import { Violation } from "../machine/violation.js";
import type { Call, Trial } from "../options.js";

/** A branch that is taken once, twice, or more often in one call gives three different features. */
const MOST_HITS = 3;

/** A call has failed with no other thread in sight. That ends the making of scenarios. */
export class FailsAlone {
  constructor(readonly trial: Trial) {}
}

/** What some calls did to the objects that were there before them. */
export interface Footprint {
  /** By address: the lines of the source that touched it, and those that changed it. Each line is a hash. */
  touched: Map<number, number[]>;
  changed: Map<number, number[]>;
  /** A hash of the features of each call. */
  path: number;
}

function note(lines: Map<number, number[]>, address: number, line: number): void {
  const known = lines.get(address);
  if (known === undefined) lines.set(address, [line]);
  else if (!known.includes(line)) known.push(line);
}

export class Scout {
  private args: readonly unknown[] | undefined;
  /** The calls that have led to the present state, each with the journal's mark before it. */
  private readonly trail: { call: Call; mark: number; outcome: string }[] = [];
  /** By place. Inlining makes many places of one line. */
  private readonly lines: number[];
  /** A measure of the work done so far. */
  steps = 0;

  constructor(
    private readonly machine: Machine,
    private readonly threads: number,
  ) {
    const files = machine.subject.input.sources.files.map(({ path }) => path);
    this.lines = machine.subject.stepper.places.map(({ at }) => (at ? mixLow(files.indexOf(at.file), at.line) : 0));
  }

  /** Starts again with a new object. Returns how its constructor threw, if it did. */
  open(args: readonly unknown[]): string | undefined {
    if (args === this.args) return void this.rewind(0);
    this.args = undefined;
    this.trail.length = 0;
    const refusal = this.watch(args, [], () => this.machine.construct(this.threads, args));
    if (refusal === undefined) this.args = args;
    return refusal;
  }

  private watch<T>(args: readonly unknown[], calls: Call[], action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      const before = [...this.trail.map(({ call }) => call), ...calls];
      throw new FailsAlone({ args, before, threads: [], after: [], chance: 0, helpers: [] });
    }
  }

  make(call: Call): string {
    const { machine } = this;
    const { mark } = machine.memory;
    machine.monitor.hits.fill(0);
    try {
      const outcome = this.watch(this.args!, [call], () => machine.callAlone(0, call, machine.patience));
      this.trail.push({ call, mark, outcome });
      this.steps += machine.monitor.steps + 20;
      return outcome;
    } catch (error) {
      machine.memory.undo(mark);
      throw error;
    }
  }

  rewind(length: number): void {
    if (length < this.trail.length) this.machine.memory.undo(this.trail.splice(length)[0].mark);
  }

  /** Makes the calls on a new object, or as many of them as it takes to get to the same state. */
  outcomes(args: readonly unknown[], calls: readonly Call[]): string[] {
    if (args !== this.args) this.open(args);
    const differs = this.trail.findIndex(({ call }, index) => call !== calls[index]);
    if (differs >= 0) this.rewind(differs);
    for (const call of calls.slice(this.trail.length)) this.make(call);
    return this.trail.map(({ outcome }) => outcome);
  }

  /** Those of the call that was made last. */
  features(): number[] {
    const { hits } = this.machine.monitor;
    const features = [];
    for (let branch = 0; branch < hits.length; branch++)
      if (hits[branch] > 0) features.push(branch * MOST_HITS + Math.min(hits[branch], MOST_HITS) - 1);
    return features;
  }

  branches(): number[] {
    return this.features().map((feature) => Math.floor(feature / MOST_HITS));
  }

  /** The other half of the first thread's memory is for the calls that come last. */
  get hasRoom(): boolean {
    return this.allocated < this.machine.region / 2;
  }

  private get allocated(): number {
    return this.machine.memory.words[this.machine.memory.notes + BUMP_POINTER];
  }

  /** Makes some calls, and takes them back. */
  footprint(calls: readonly Call[]): Footprint {
    const { monitor, memory } = this.machine;
    const { length } = this.trail;
    const end = monitor.firstObject + this.allocated;
    const [touched, changed] = [new Map<number, number[]>(), new Map<number, number[]>()];
    const writes: [address: number, old: number, high: number, place: number][] = [];
    const access: Listener["access"] = (address, kind, place) => {
      if (address < monitor.firstObject || address >= end) return;
      note(touched, address, this.lines[place]);
      if (kind & WRITE) writes.push([address, memory.words[address >> 2], memory.words[(address >> 2) + 1], place]);
    };
    monitor.listener = watching(access);
    try {
      let path = 0;
      for (const call of calls) {
        const waits = this.make(call) === WAITS;
        path = this.features().reduce(mixLow, mixLow(path, Number(waits)));
        // A word that is put back, as a lock is, has been changed all the same.
        const first = new Map<number, number>();
        for (const [address, old, high, place] of writes.splice(0)) {
          const isSame = old === memory.words[address >> 2] && high === memory.words[(address >> 2) + 1];
          if (waits || !isSame || (first.get(address) ?? old) !== old) note(changed, address, this.lines[place]);
          if (!first.has(address)) first.set(address, old);
        }
      }
      return { touched, changed, path };
    } finally {
      monitor.listener = undefined;
      this.rewind(length);
    }
  }
}
