// One contestant's process, holding one structure for one number of threads. All contestants speak this protocol:
//
//   KEY KEY ...           puts the keys in       {}
//   run LOOKUPS SECONDS   runs the workload      { operations, seconds, hits, count, sum }
//   drain                 takes everything out   { count, sum }
//
// `count` and `sum` are the net change in the number of keys and in their 32-bit sum, so after a drain both add up to
// nothing. Ours also answer a run with `footprint` and `halfFull`.

import { Child } from "../child.js";
import { prefillOf } from "../workloads.js";

/** Longer runs go in slices. To fill half of `leak`'s heap in one, it would have to allocate 1.5 GB a second. */
const SLICE_SECONDS = 0.5;
/** Each call of a loop is a chance to enter newly optimised code. */
const WARM_UP_RUNS = 3;

export class Session {
  #child;
  #count = 0;
  #sum = 0;
  #halfFull = false;

  constructor(command, structure, warmUpSeconds) {
    this.command = command;
    this.structure = structure;
    this.warmUpSeconds = warmUpSeconds;
  }

  async start() {
    const keys = prefillOf(this.structure);
    this.#count = keys.length;
    this.#sum = keys.reduce((sum, key) => (sum + key) | 0);
    this.#halfFull = false;
    this.#child = new Child(this.command);
    await this.#child.ask(keys.join(" "));
  }

  async #ask(line, seconds) {
    const answer = await this.#child.ask(line, seconds);
    this.#count += answer.count;
    this.#sum = (this.#sum + answer.sum) | 0;
    this.#halfFull = answer.halfFull === true;
    return answer;
  }

  async warmUp() {
    const seconds = Math.min(this.warmUpSeconds / WARM_UP_RUNS, SLICE_SECONDS);
    for (let run = 0; run < WARM_UP_RUNS; run++) await this.#ask(`run ${this.structure.mixes[0]} ${seconds}`, seconds);
  }

  /** Operations a second, and for ours the memory touched so far. */
  async run(lookups, duration) {
    const slices = Math.ceil(duration / SLICE_SECONDS);
    const total = { operations: 0, seconds: 0 };
    let footprint;
    for (let slice = 0; slice < slices; slice++) {
      if (this.#halfFull) await this.#renew();
      const answer = await this.#ask(`run ${lookups} ${duration / slices}`, duration);
      total.operations += answer.operations;
      total.seconds += answer.seconds;
      footprint = answer.footprint;
    }
    return { rate: total.operations / total.seconds, footprint };
  }

  /** A second heap in the same workers would make their calls polymorphic, so the whole process is replaced. */
  async #renew() {
    await this.check();
    await this.close();
    await this.start();
    await this.warmUp();
  }

  /** Empties the structure, and throws unless it held what the operations' results say. */
  async check() {
    await this.#ask("drain");
    if (this.#count !== 0 || this.#sum !== 0) {
      throw new Error(`miscounted: ${this.#count} keys, with a sum of ${this.#sum}, are unaccounted for`);
    }
  }

  async close() {
    await this.#child?.close();
  }
}
