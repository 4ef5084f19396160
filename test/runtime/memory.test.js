import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { attach, createHeap, HeapFullError, heapOf, share } from "ungc";
import { beforeAll, describe, expect, test } from "vitest";
import { build, ENGINES, SHARE_OF_SCHEMES, sourcesFor, sourcesIn } from "../support/programs.js";
import { seededRandom, startWorker } from "../support/threads.js";

const MiB = 1 << 20;
const PAIRS = Number(process.env.STRESS_PAIRS ?? 1_000_000);

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

function fill(add) {
  for (let count = 0; ; count++) {
    try {
      add(count);
    } catch (error) {
      expect(error).toBeInstanceOf(HeapFullError);
      return count;
    }
  }
}

describe.each(SHARE_OF_SCHEMES.filter(({ reclaims }) => reclaims !== "nothing"))("under $name", (scheme) => {
  let program, Chain, Shelf;
  beforeAll(async () => {
    program = await build(sourcesFor("test/fixtures/runtime", scheme), scheme.name);
    ({ Chain, Shelf } = await program.load("shapes"));
  });

  test.each(ENGINES)(
    "a full heap throws, keeps its contents, and works again once there is room, on %s",
    async (engine) => {
      const chain = createHeap({ capacity: MiB / 4 }).create((await program.load("shapes", engine)).Chain);
      const count = fill((value) => chain.push(value));
      expect(count).toBeGreaterThan(3000);
      for (let round = 0; round < 20; round++) {
        expect(chain.pop()).toBe(count - 1);
        chain.push(count - 1);
      }
      for (let value = count - 1; value >= 0; value--) if (chain.pop() !== value) expect.fail(`${value} is missing`);
      expect(fill((value) => chain.push(value))).toBe(count);
    },
  );

  test("a full heap still takes the string that says what to remove", () => {
    const heap = createHeap({ capacity: MiB / 4 });
    const [shelf, chain] = [heap.create(Shelf, 1), heap.create(Chain)];
    shelf.put(0, "a key that is long enough to have a size class of its own");
    fill((value) => chain.push(value));
    for (let attempt = 0; attempt < 300; attempt++) expect(shelf.remove("absent".repeat(20))).toBe(false);
    expect(shelf.remove("a key that is long enough to have a size class of its own")).toBe(true);
  });

  test("memory freed in one size, by one thread, serves another size on another", async () => {
    const heap = createHeap({ capacity: 2 * MiB });
    const [chain, shelf] = [heap.create(Chain), heap.create(Shelf, 1)];
    fill((value) => chain.push(value));
    const other = startWorker();
    await other.run("call", {
      url: program.url("shapes"),
      name: "Chain",
      token: share(chain),
      method: "drop",
      keep: true,
    });
    shelf.put(0, "x".repeat(MiB / 4));
    expect(shelf.get(0)).toHaveLength(MiB / 4);
    await other.stop();
  });

  test("values of every size keep their contents, and all come back", () => {
    const heap = createHeap({ capacity: 8 * MiB });
    const length = fc.oneof(fc.nat(40), fc.nat(1100), fc.nat(20_000));
    const property = fc.property(fc.array(fc.tuple(fc.nat(15), length), { maxLength: 150, size: "max" }), (puts) => {
      const shelf = heap.create(Shelf, 16);
      const model = new Array(16).fill(undefined);
      puts.forEach(([index, size], step) =>
        shelf.put(index, (model[index] = String.fromCharCode(step + 1).repeat(size))),
      );
      expect(model.map((_, index) => shelf.get(index))).toEqual(model);
      shelf[Symbol.dispose]();
    });
    fc.assert(property, { seed: 7, numRuns: 30 });
    heap.collect();
    expect(heap.stats()).toMatchObject({ objects: 0, bytes: 0 });
  });

  test("the memory touched follows the live data, not the traffic", () => {
    const heap = createHeap();
    const shelf = heap.create(Shelf, 1000);
    const random = seededRandom(3);
    for (let step = 0; step < 100_000; step++)
      shelf.put(random(1000), "x".repeat(random(50) === 0 ? random(5000) : random(200)));
    heap.collect();
    const { bytes, footprint } = heap.stats();
    expect(footprint).toBeLessThan(3 * bytes + 4 * MiB);
  });

  test("dropping a chain of a million nodes needs no stack", () => {
    const heap = createHeap({ capacity: 64 * MiB });
    const chain = heap.create(Chain);
    for (let value = 0; value < 1_000_000; value++) chain.push(value);
    heap.collect();
    expect(heap.stats().objects).toBe(1_000_001);
    chain.drop();
    heap.collect();
    expect(heap.stats().objects).toBe(1);
  });

  test(`${PAIRS} pairs pass through a 16 MiB queue while the thread that made it sits idle`, async () => {
    const examples = await build(sourcesFor("examples", scheme, false), scheme.name);
    const [file, name] = ["michael-scott-queue", "MichaelScottQueue"];
    const heap = createHeap({ capacity: 16 * MiB });
    const queue = heap.create((await examples.load(file))[name]);
    queue.enqueue(1);
    queue.dequeue();
    const workers = [startWorker(), startWorker()];
    const input = { url: examples.url(file), name, token: share(queue), count: PAIRS / 2 };
    const balances = await Promise.all(workers.map(({ run }) => run("pairs", input)));
    await Promise.all(workers.map(({ stop }) => stop()));
    expect(balances[0] + balances[1]).toBe(0);
    heap.collect();
    expect(heap.stats().objects).toBe(2);
  }, 600_000);

  test("a forgotten handle is released", async () => {
    const heap = createHeap({ capacity: MiB });
    heap.create(Chain).push(1);
    for (let attempt = 0; attempt < 50 && heap.stats().objects > 0; attempt++) {
      await sleep(1);
      collectGarbage();
      heap.collect();
    }
    expect(heap.stats().objects).toBe(0);
  });
});

describe.each(ENGINES)("free-access collects cycles, on %s", (engine) => {
  const rounds = engine === "js" ? 20_000 : 500_000;

  test("rings", async () => {
    const program = await build(sourcesIn("test/fixtures/runtime"), "free-access");
    const chain = createHeap({ capacity: MiB / 4 }).create((await program.load("shapes", engine)).Chain);
    for (let round = 0; round < rounds / 10; round++) chain.makeRing(10);
    expect(Array.from({ length: 11 }, () => chain.pop())).toEqual([9, 8, 7, 6, 5, 4, 3, 2, 1, 0, 9]);
  });

  test("Snark with its self-pointers", async () => {
    const program = await build(sourcesIn("test/fixtures/snark"), "free-access");
    const deque = createHeap({ capacity: MiB / 4 }).create(
      (await program.load("self-pointers", engine)).SelfPointerSnark,
    );
    deque.pushRight(0);
    for (let value = 1; value <= rounds; value++) {
      deque.pushRight(value);
      if (deque.popLeft() !== value - 1) expect.fail(`${value - 1} is missing`);
    }
    expect(deque.popRight()).toBe(rounds);
  });
});

test("a heap that a thread has stopped using gives its slot back, or keeps it for the next attach", async () => {
  const { Chain } = await (await build(sourcesIn("test/fixtures/runtime"), "free-access")).load("shapes");
  const token = (() => {
    const chain = createHeap({ capacity: MiB, maxThreads: 1 }).create(Chain);
    chain.push(5);
    const shared = share(chain);
    chain[Symbol.dispose]();
    return shared;
  })();
  for (const finaliserHasRun of [false, true]) {
    await sleep(1);
    collectGarbage();
    if (finaliserHasRun) await sleep(5);
    const chain = attach(Chain, token);
    expect([chain.pop(), heapOf(chain).stats().threads]).toEqual([5, 1]);
    chain.push(5);
    chain[Symbol.dispose]();
  }
});
