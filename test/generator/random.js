/** Seeded choices, from Tommy Ettinger's Mulberry32. */
export class Random {
  constructor(seed) {
    this.state = seed;
  }

  /** An integer from 0 up to but not including `limit`. */
  below(limit) {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) % limit;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** Runs one of the functions. Anything else in the list stands for a choice that is not open. */
  oneOf(...choices) {
    return this.pick(choices.filter((choice) => typeof choice === "function"))();
  }
}
