// Arguments are lent, and copied only when they are stored. That holds for anyone's classes.
import { createHeap, HeapFullError, seededHash } from "ungc";
import { describe, expect, test } from "vitest";
import { build, ENGINES, inline, SCHEMES } from "../support/programs.js";

const sources = inline({
  "loans.ts": `
    import { AtomicInt, AtomicRef, type Key, prefetch, seededHash, Shared } from "ungc";
    export class Notes<T> extends Shared {
      private readonly first = new AtomicRef<T | null>(null);
      private readonly second = new AtomicRef<T | null>(null);
      private readonly writes = new AtomicInt();
      holds(value: T): boolean { prefetch(value); prefetch(this.first.load()); prefetch(0.5); return this.first.load() === value; }
      read(): [T | null, number] { return [this.first.load(), this.writes.load()]; }
      keep(value: T): boolean {
        this.writes.add(1);
        this.put(this.first, value);
        this.put(this.second, value);
        return this.first.load() === value && this.second.load() === value;
      }
      keepAfter(value: T, call: () => void): void { call(); this.first.store(value); }
      name(which: number): string { if (which > 0) return "many"; return "none"; }
      pair(which: number): [string, bigint] { if (which > 0) return ["one", 7n]; return ["zero", 8n]; }
      raise(value: T): void { try { throw value; } finally { this.first.store(value); } }
      code(key: Key, seed: number): number { return seededHash(key, seed); }
      /** @noinline */
      private put(cell: AtomicRef<T | null>, value: T): void { cell.store(value); }
    }`,
});

const KEYS = [
  0,
  -0,
  1.5,
  NaN,
  2 ** 40,
  true,
  -(2n ** 70n),
  "",
  "a",
  "я",
  ...[7, 8, 9, 33, 9000].map((n) => "é".repeat(n)),
];

describe.each(SCHEMES.flatMap(({ name }) => ENGINES.map((engine) => [name, engine])))("%s on %s", (scheme, engine) => {
  async function start() {
    const { Notes } = await (await build(sources, scheme, { draft: true })).load("loans", engine);
    const heap = createHeap({ capacity: 1 << 20 });
    return { heap, notes: heap.create(Notes) };
  }

  test("an argument that is only looked at takes no memory", async () => {
    const { heap, notes } = await start();
    notes.keep("text 5");
    // The second sighting of a shape adds it to the table.
    for (const index of [1, 2]) notes.holds({ index });
    const before = heap.stats();
    let found = 0;
    for (let index = 0; index < 1000; index++) found += notes.holds(`text ${index}`) + notes.holds({ index });
    expect([found, heap.stats()]).toEqual([1, before]);
  });

  test("one that is stored twice is copied once, and keeps its identity", async () => {
    const { heap, notes } = await start();
    const { objects } = heap.stats();
    expect(notes.keep({ list: [1, "two"] })).toBe(true);
    expect([notes.read(), heap.stats().objects]).toEqual([[{ list: [1, "two"] }, 1], objects + 1]);
  });

  test("one that does not fit changes nothing", async () => {
    const { notes } = await start();
    expect(() => notes.keep("x".repeat(1 << 21))).toThrow(HeapFullError);
    expect(notes.read()).toEqual([null, 0]);
  });

  test("a call from a callback leaves the outer call's argument alone", async () => {
    const { notes } = await start();
    notes.keepAfter("outer", () => notes.keep("inner, and longer"));
    expect(notes.read()).toEqual(["outer", 1]);
  });

  test("a literal outlives every call that returns it", async () => {
    const { heap, notes } = await start();
    for (let turn = 0; turn < 50; turn++) {
      expect([0, 1].flatMap((which) => [notes.name(which), ...notes.pair(which)]).join()).toBe(
        "none,zero,8,many,one,7",
      );
      heap.collect();
      notes.keep("z".repeat(turn));
    }
  });

  test("whatever is thrown arrives, null too", async () => {
    const { notes } = await start();
    const thrownBy = (value) => {
      try {
        return [notes.raise(value)];
      } catch (thrown) {
        return thrown;
      }
    };
    const values = [null, "text", undefined, 0, { a: 1 }, null];
    expect(values.map(thrownBy)).toEqual(values);
  });

  test("seededHash is the same in shared and host code", async () => {
    const { notes } = await start();
    for (const seed of [0, 1, -5, 2 ** 31])
      expect(KEYS.map((key) => notes.code(key, seed))).toEqual(KEYS.map((key) => seededHash(key, seed)));
  });
});
