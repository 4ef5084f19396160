// A heap that can be rolled back and hashed. After it come the checker's own words: one shadow for each heap word, and
// then some notes. They are rolled back and hashed with the rest.

import { type Views, viewsOf } from "../../../runtime/values/views.js";
import { mixHigh, mixLow } from "./hashing.js";

const NOTES = 256;
/** A journal entry is an index, the old word and the new one. */
const ENTRY = 3;

export class Memory {
  readonly views: Views;
  readonly words: Int32Array;
  /** The index of the first shadow, and of the first note. */
  readonly shadows: number;
  readonly notes: number;
  /** The hash of all changes since `clear`, as of the last `rehash`. */
  low = 0;
  high = 0;
  /** Pass an earlier value of this to `undo`. */
  mark = 0;
  private hashed = 0;
  private journal = new Int32Array(ENTRY << 12);

  constructor(readonly capacity: number) {
    this.shadows = capacity >> 2;
    this.notes = 2 * this.shadows;
    this.views = viewsOf(new ArrayBuffer(4 * (this.notes + NOTES)));
    this.words = this.views.words;
  }

  clear(): void {
    this.words.fill(0);
    this.low = this.high = this.mark = this.hashed = 0;
  }

  write(index: number, value: number): void {
    const old = this.words[index];
    if (old === value) return;
    if (this.mark === this.journal.length) {
      const full = this.journal;
      this.journal = new Int32Array(2 * full.length);
      this.journal.set(full);
    }
    const { journal, mark } = this;
    journal[mark] = index;
    journal[mark + 1] = old;
    journal[mark + 2] = this.words[index] = value;
    this.mark = mark + ENTRY;
  }

  undo(mark: number): void {
    const { journal, words } = this;
    while (this.hashed > mark) this.toggle((this.hashed -= ENTRY));
    for (let at = this.mark - ENTRY; at >= mark; at -= ENTRY) words[journal[at]] = journal[at + 1];
    this.mark = mark;
  }

  /** Most writes are undone before anyone asks for a hash, so hashing waits until then. */
  rehash(): void {
    for (; this.hashed < this.mark; this.hashed += ENTRY) this.toggle(this.hashed);
  }

  private toggle(at: number): void {
    const { journal } = this;
    const index = journal[at];
    this.low ^= mixLow(index, journal[at + 1]) ^ mixLow(index, journal[at + 2]);
    this.high ^= mixHigh(index, journal[at + 1]) ^ mixHigh(index, journal[at + 2]);
  }

  /** Views for host code, which writes to them directly. Each word that it changes is passed to `write`. */
  watched(write: (index: number, value: number) => void): Views {
    const change = (
      view: ArrayBufferView & { BYTES_PER_ELEMENT: number },
      at: number,
      count: number,
      edit: () => void,
    ): void => {
      const first = (at * view.BYTES_PER_ELEMENT) >> 2;
      const before = this.words.slice(first, ((at + count) * view.BYTES_PER_ELEMENT + 3) >> 2);
      edit();
      const after = this.words.slice(first, first + before.length);
      this.words.set(before, first);
      after.forEach((value, offset) => write(first + offset, value));
    };
    const handler: ProxyHandler<Uint8Array> = {
      get(view, key) {
        if (key === "set")
          return (values: number[], at = 0) => change(view, at, values.length, () => view.set(values, at));
        const member: unknown = Reflect.get(view, key);
        return typeof member === "function" ? member.bind(view) : member;
      },
      set(view, key, value: number) {
        change(view, Number(key), 1, () => (view[Number(key)] = value));
        return true;
      },
    };
    // Host code only reads through the unaligned view.
    const { bytes, units, words, pairs, floats, unaligned } = this.views;
    const arrays = { bytes, units, words, pairs, floats };
    const proxies = Object.entries(arrays).map(([name, view]) => [name, new Proxy(view as Uint8Array, handler)]);
    return { ...Object.fromEntries(proxies), unaligned, native: undefined } as Views;
  }
}

/** Where each note starts. The first three have a word for each thread, and the last two one for each operation. */
export const STALE_READ = 0;
export const RANDOM_DRAWS = 8;
export const BUMP_POINTER = 16;
export const RETURNED = 24;
export const CALLED_AFTER = 32;
export const OUTCOMES = 64;
