// The collector of Free Access. Work is counted in objects, accesses and cycles, never in time.

import { setTimeout as sleep } from "node:timers/promises";
import { attach, createHeap, HeapFullError, heapOf, revoke, share } from "ungc";
import { SharedMap, SharedStack } from "ungc/collections";
import { beforeAll, describe, expect, test } from "vitest";
import { TURN_SHIFT } from "../../dist/runtime/kernel/ageing.js";
import { BATCH, BLOCK_TOP, FIRST_BLOCK } from "../../dist/runtime/kernel/layout.js";
import { pageOf, TRACED } from "../../dist/runtime/kernel/ledger.js";
import { cycleOf, IDLE, partOf, PHASE, STAGE, STAGES, TRACING } from "../../dist/runtime/kernel/stages.js";
import { build, sourcesIn } from "../support/programs.js";
import { arenaOf, sharedWords, startWorker } from "../support/threads.js";

const MiB = 1 << 20;

let program, Board, SlowBoard;
beforeAll(async () => {
  program = await build(sourcesIn("test/fixtures/collector"), "free-access");
  ({ Board } = await program.load("board"));
  ({ Board: SlowBoard } = await program.load("board", "js"));
});

const stageOf = (object) => arenaOf(object).at(STAGE);

function cyclesDuring(object, action) {
  const before = stageOf(object);
  action();
  return Math.floor((stageOf(object) - before) / STAGES);
}

/** Runs an action of the TypeScript engine, and calls `each` before every atomic load that it makes. */
function watchingLoads(each, action) {
  const { load } = Atomics;
  let isInside = false;
  Atomics.load = (array, index) => {
    if (!isInside) {
      isInside = true;
      each();
      isInside = false;
    }
    return load(array, index);
  };
  try {
    return action();
  } finally {
    Atomics.load = load;
  }
}

describe("a cycle", () => {
  test("is spread over many operations, while a map grows and while its values are replaced", () => {
    const map = new SharedMap();
    const arena = arenaOf(map);
    const traced = (stage) => {
      const page = pageOf(arena.thread, cycleOf(stage));
      return arena.at(page) === cycleOf(stage) ? arena.at(page + TRACED) : 0;
    };
    let most = 0;
    const cycles = cyclesDuring(map, () => {
      for (let step = 0; step < 1_500_000; step++) {
        const stage = stageOf(map);
        const before = traced(stage);
        map.set(step % 300_000, "a value of some length");
        most = Math.max(most, traced(stage) - before);
      }
    });
    expect(cycles).toBeGreaterThan(4);
    expect(most).toBeGreaterThan(0);
    expect(most).toBeLessThan(30_000);
    heapOf(map).collect();
    const { bytes, footprint } = heapOf(map).stats();
    expect(footprint).toBeLessThan(3 * bytes + 4 * MiB);
  });

  test("costs in proportion to what is alive, not to what once was", () => {
    const heap = createHeap({ capacity: 64 * MiB });
    const board = heap.create(Board);
    const slow = heapOf(attach(SlowBoard, share(board)));
    const cost = () => {
      let loads = 0;
      watchingLoads(
        () => loads++,
        () => slow.collect(),
      );
      return loads;
    };
    board.push(5000);
    const small = cost();
    board.push(15_000);
    expect(cost()).toBeLessThan(4.4 * small);
    board.push(1_000_000);
    board.put(null);
    board.push(5000);
    heap.collect();
    expect(cost()).toBeLessThan(1.2 * small);
  });

  test("counts a stack of strings exactly", () => {
    const heap = createHeap();
    const stack = heap.create(SharedStack);
    for (let index = 0; index < 200_000; index++) stack.push(`job ${index}`);
    heap.collect();
    expect(heap.stats().objects).toBe(400_001);
  });
});

describe("what moves during a cycle survives", () => {
  test("in a long local array", () => {
    const board = createHeap({ capacity: 16 * MiB }).create(Board);
    expect(cyclesDuring(board, () => expect(board.shuffle(20_000, 500_000)).toBe(0))).toBeGreaterThan(4);
  });

  test.each([
    ["a handle", (node) => [() => node, () => {}]],
    [
      "a token",
      (node) => {
        const [token, Type] = [share(node), node.constructor];
        node[Symbol.dispose]();
        return [() => attach(Type, token), () => revoke(token)];
      },
    ],
  ])("from %s that has not been traced yet", (_, hold) => {
    const heap = createHeap({ capacity: 16 * MiB });
    const [source, target] = [heap.create(Board), heap.create(Board)];
    // Handles are traced a few at a time, and these have much to trace.
    const ballast = Array.from({ length: 200 }, () => heap.create(Board));
    for (const board of ballast) board.push(300);
    source.push(100);
    const [get, letGo] = hold(source.take());
    heap.collect();
    while (partOf(stageOf(target)) !== TRACING) target.scribble(1);
    for (let step = 0; step < 200; step++) target.scribble(1);
    const node = get();
    // The new node is black, and is not scanned.
    target.put(heap.create(node.constructor, 0, node, null));
    node[Symbol.dispose]();
    letGo();
    expect(partOf(stageOf(target))).toBe(TRACING);
    while (partOf(stageOf(target)) !== IDLE) target.scribble(1);
    while (partOf(stageOf(target)) === IDLE) target.scribble(1);
    expect([target.size(), ballast.length]).toEqual([101, 200]);
  });
});

describe("beside constant collection", () => {
  const LONG = "k".repeat(MiB);
  const calls = [
    ["pairs", (board) => board.push(2000), [], (2000 * 1999) / 2],
    ["pairsBetweenWrites", (board) => board.push(2000), [], 2000 * 1999 + 1],
    ["size", (board) => board.branch(21), [], 2 ** 21 - 1],
    ["readAroundArithmetic", (board) => board.push(10), [1e8], 1e8 + 8],
  ];
  const onEachEngine = ["wasm", "js"].flatMap((engine) => calls.map(([method, ...rest]) => [method, engine, ...rest]));

  test.each(onEachEngine)("a long call of %s ends on %s", async (method, engine, prepare, args, expected) => {
    const board = createHeap({ capacity: 16 * MiB }).create(Board);
    arenaOf(board).words[BATCH >> 2] = 2;
    prepare(board);
    const [other, signal] = [startWorker(), sharedWords(2)];
    const input = { name: "Board", url: program.url("board"), token: share(board) };
    other.start("repeat", { ...input, method: "scribble", seed: 1, signal });
    while (Atomics.load(signal, 0) < 100_000) await sleep(5);
    const reader = engine === "js" ? attach(SlowBoard, input.token) : board;
    expect(reader[method](...args)).toBe(expected);
    await other.stop();
  });

  test("a pass over a long string is not begun again and again", () => {
    const board = createHeap({ capacity: 16 * MiB }).create(Board);
    const slow = attach(SlowBoard, share(board));
    board.setLabel(LONG);
    let loads = 0;
    const collectOften = () => {
      if (++loads % 20_000 === 0) heapOf(board).collect();
      if (loads > 8 * LONG.length) throw new Error("It is starving");
    };
    expect(watchingLoads(collectOften, () => slow.isLabelled(LONG))).toBe(true);
  });

  test("a value of many blocks is stored at the first attempt", () => {
    const board = createHeap({ capacity: 16 * MiB }).create(Board);
    const slow = attach(SlowBoard, share(board));
    let loads = 0;
    const collectOften = () => {
      if (++loads % 200 === 0) heapOf(board).collect();
      if (loads > 100_000) throw new Error("It is starving");
    };
    const cycles = cyclesDuring(board, () => watchingLoads(collectOften, () => slow.setNote(new Uint8Array(MiB))));
    expect(cycles).toBeGreaterThan(5);
    expect(heapOf(board).stats().footprint).toBeLessThan(2 * MiB);
  });
});

test("a heap that is all but full throws, and does not collect for every few writes", () => {
  const board = createHeap({ capacity: 8 * MiB }).create(Board);
  expect(() => board.push(Infinity)).toThrow(HeapFullError);
  // Room for a few hundred nodes, which is all that each cycle would find again.
  let top = board.take();
  for (let dropped = 0; dropped < 300; dropped++) {
    const { left } = top;
    top[Symbol.dispose]();
    top = left;
  }
  heapOf(board).collect();
  const churn = () => {
    for (let step = 0; step < 10_000; step++) board.scribble(step);
  };
  expect(cyclesDuring(board, () => expect(churn).toThrow(HeapFullError))).toBeLessThan(8);
  top[Symbol.dispose]();
  expect(churn).not.toThrow();
});

test("marks that have lain untouched until the cycle's number comes round do not count", () => {
  const heap = createHeap({ capacity: MiB });
  const board = heap.create(Board);
  const arena = arenaOf(board);
  const collectAt = (stage) => {
    arena.words[STAGE >> 2] = arena.words[PHASE >> 2] = stage;
    heap.collect();
  };
  board.push(1000);
  collectAt(400);
  board.put(null);
  for (let block = arena.at(FIRST_BLOCK); block < arena.at(BLOCK_TOP); block++)
    collectAt(((block + 1) << TURN_SHIFT) - STAGES);
  collectAt(400 - STAGES);
  board.push(1000);
  heap.collect();
  expect(heap.stats().objects).toBe(1001);
});
