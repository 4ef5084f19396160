// States are known by 64 bits, kept as two 32-bit halves that are mixed independently.

export function mixLow(state: number, value: number): number {
  let bits = Math.imul(state, 0x9e3779b1) ^ value;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

export function mixHigh(state: number, value: number): number {
  let bits = (Math.imul(state, 0x27d4eb2f) + value + 0x165667b1) | 0;
  bits = Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d);
  bits = Math.imul(bits ^ (bits >>> 12), 0x297a2d39);
  return bits ^ (bits >>> 15);
}

/** The `index`th number of a seeded sequence, from 0 up to 1. */
export const randomAt = (seed: number, index: number): number => (mixLow(mixHigh(seed, index), index) >>> 0) / 2 ** 32;

/** Whole numbers below a limit. */
export function randomSequence(seed: number): (limit: number) => number {
  let index = 0;
  return (limit) => Math.floor(randomAt(seed, index++) * limit);
}

const ENTRY = 3;

/** A map from hashes to positive integers. */
export class StateTable {
  size = 0;
  private entries = new Int32Array(ENTRY << 8);

  /** Returns the value that the hash had, or 0, and keeps the larger of that and `value`. */
  raise(low: number, high: number, value: number): number {
    const { entries } = this;
    const mask = entries.length / ENTRY - 1;
    for (let slot = low & mask; ; slot = (slot + 1) & mask) {
      const at = slot * ENTRY;
      const old = entries[at + 2];
      if (old !== 0 && (entries[at] !== low || entries[at + 1] !== high)) continue;
      entries[at] = low;
      entries[at + 1] = high;
      entries[at + 2] = Math.max(old, value);
      if (old === 0 && ++this.size > mask >> 1) this.grow();
      return old;
    }
  }

  private grow(): void {
    const old = this.entries;
    this.entries = new Int32Array(2 * old.length);
    this.size = 0;
    for (let at = 0; at < old.length; at += ENTRY) if (old[at + 2] !== 0) this.raise(old[at], old[at + 1], old[at + 2]);
  }
}
