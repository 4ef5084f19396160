import { execFileSync } from "node:child_process";
import { attach, createHeap, heapOf, revoke, share, Shared } from "ungc";
import { beforeAll, describe, expect, test } from "vitest";
import { build, ENGINES, ROOT, sourcesIn } from "../support/programs.js";
import { startWorker } from "../support/threads.js";

const sources = sourcesIn("test/fixtures/runtime");

describe.each(ENGINES)("on %s", (engine) => {
  let program, Chain, Link, Shelf;
  beforeAll(async () => {
    program = await build(sources, "free-access");
    ({ Chain, Link, Shelf } = await program.load("shapes", engine));
  });

  test("handles to one object are identical, and a token can be used any number of times", () => {
    const [chain, link] = [new Chain(), new Link(4)];
    chain.add(link);
    expect(chain.peek()).toBe(link);
    const token = share(chain);
    expect(attach(Chain, structuredClone(token))).toBe(chain);
    chain[Symbol.dispose]();
    expect(attach(Chain, token).peek().value).toBe(4);
  });

  test("a disposed handle", () => {
    const [chain, link] = [new Chain(), new Link(1)];
    link[Symbol.dispose]();
    link[Symbol.dispose]();
    for (const use of [() => link.value, () => chain.add(link), () => share(link), () => heapOf(link)]) {
      expect(use).toThrow("This Link handle has been disposed");
    }
  });

  test("a handle disposed during its own operation lasts until that ends", async () => {
    const { Mill } = await program.load("mill", engine);
    const heap = createHeap({ capacity: 1 << 20 });
    const mill = heap.create(Mill);
    mill.toggle(9);
    const key = mill.visit(() => {
      mill[Symbol.dispose]();
      heap.collect();
      expect(heap.stats().objects).toBe(3);
    });
    expect(key).toBe(9);
    await null;
    heap.collect();
    expect(heap.stats().objects).toBe(0);
  });

  test("a revoked token, even once its root serves another", () => {
    const token = share(new Chain());
    revoke(token);
    for (let turn = 0; turn < 50; turn++) share(new Chain());
    revoke(token);
    expect(() => attach(Chain, token)).toThrow("This token for a Chain has been revoked");
  });

  test("a token of another class, of another program, or that is no token", async () => {
    const other = await (await build(sources, "hazard")).load("shapes", engine);
    expect(() => attach(Link, share(new Chain()))).toThrow("This token is for a Chain, not a Link");
    expect(() => attach(Chain, share(new other.Chain()))).toThrow(/differently compiled program/);
    expect(() => attach(Chain, undefined)).toThrow(/must be a token from share\(\), but is undefined/);
    expect(() => attach(Chain, JSON.parse(JSON.stringify(share(new Chain()))))).toThrow(/lost its shared memory/);
    expect(() => new Chain().add(new other.Link(1))).toThrow(/separately compiled program/);
  });

  test("an object of another heap", () => {
    const chain = createHeap({ capacity: 1 << 20 }).create(Chain);
    expect(() => chain.add(new Link(1))).toThrow("The argument 'link' of Chain.add is a Link of another heap");
    chain.add(heapOf(chain).create(Link, 2));
    expect(chain.pop()).toBe(2);
  });

  test("a wrongly typed argument changes nothing", () => {
    const heap = createHeap({ capacity: 1 << 20 });
    const [chain, shelf] = [heap.create(Chain), heap.create(Shelf, 1)];
    expect(() => chain.push("1")).toThrow("The argument 'value' of Chain.push must be a number, but is a string");
    expect(() => chain.push()).toThrow(/must be a number, but is undefined/);
    expect(() => chain.add(null)).toThrow(/must be Link, but is null/);
    expect(() => chain.add(chain)).toThrow(/must be Link, but is an instance of Chain/);
    expect(() => shelf.put(0, () => {})).toThrow(/plain data or a Shared object, but is a function/);
    expect(() => shelf.put(0, { nested: [Symbol()] })).toThrow(/holds a symbol, which is not plain data/);
    expect(() => shelf.put(0, new URL("a:b"))).toThrow(/holds an instance of URL/);
    expect(() => Chain.prototype.pop.call(shelf)).toThrow(/not a Chain/);
    heap.collect();
    expect([chain.pop(), shelf.get(0), heap.stats().objects]).toEqual([undefined, undefined, 3]);
  });

  test("a subclass that was not compiled", () => {
    expect(() => new (class Extra extends Chain {})()).toThrow(
      "Extra extends the Shared class Chain, but was not compiled",
    );
  });

  test("too many threads, until one leaves", async () => {
    const chain = createHeap({ capacity: 1 << 20, maxThreads: 2 }).create(Chain);
    const input = { url: program.url("shapes", engine), name: "Chain", token: share(chain), keep: true };
    const [first, second] = [startWorker(engine), startWorker(engine)];
    expect(await first.run("threadIndex", input)).toBe(1);
    await expect(second.run("threadIndex", input)).rejects.toThrow("Too many threads: this heap allows 2");
    await first.stop();
    expect(await second.run("threadIndex", input)).toBe(1);
    await second.stop();
  });

  test("the smallest and largest heaps work", () => {
    for (const capacity of [1 << 16, 100_001, 2 ** 31]) {
      const chain = createHeap({ capacity }).create(Chain);
      chain.push(capacity);
      expect(chain.pop()).toBe(capacity);
    }
  });
});

test("an impossible capacity or number of threads", () => {
  for (const capacity of [0, -1, 1000, 1e6 + 0.5, NaN, 2 ** 32, "1000000", null]) {
    expect(() => createHeap({ capacity })).toThrow(/capacity must be a whole number of bytes from 64 KiB to 2 GiB/);
  }
  for (const maxThreads of [0, 1.5, 2000]) expect(() => createHeap({ maxThreads })).toThrow(/maxThreads must be/);
  expect(() => createHeap({ capacity: 1 << 16, maxThreads: 100 })).toThrow(/too small: 100 threads/);
});

test("uncompiled, a class works on one thread and says how to share it", () => {
  class Plain extends Shared {}
  const heap = createHeap({ capacity: 1 << 16 });
  const plain = heap.create(Plain);
  expect(heapOf(plain)).toBe(heap);
  expect(() => share(plain)).toThrow(/an instance of Plain. Compile with "ungc build/);
  expect(() => attach(Plain, {})).toThrow(/Compile with "ungc build/);
});

test("where there is no Wasm at all, the TypeScript runs", async () => {
  const url = (await build(sources, "free-access")).url("shapes");
  const script = `const { Chain } = await import("${url}"); const chain = new Chain(); chain.push(7); console.log(typeof WebAssembly, chain.pop());`;
  const output = execFileSync(
    process.execPath,
    ["--input-type=module", "-e", `delete globalThis.WebAssembly; ${script}`].slice(1),
    { cwd: ROOT },
  );
  expect(String(output).trim()).toBe("undefined 7");
});
