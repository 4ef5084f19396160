import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { createHeap, share } from "ungc";
import { beforeAll, describe, expect, test } from "vitest";
import { BATCH } from "../../dist/runtime/kernel/layout.js";
import { build, SHARE_OF_SCHEMES, sourcesFor } from "../support/programs.js";
import { arenaOf, seededRandom, sharedWords, startWorker } from "../support/threads.js";

const KILLS = Number(process.env.STRESS_KILLS ?? 12);
const VICTIMS_AT_ONCE = 6;

async function whenSet(signal) {
  while (Atomics.load(signal, 0) === 0) await sleep(1);
}

describe.each(SHARE_OF_SCHEMES)("under $name", (scheme) => {
  const [file, name] = scheme.dcas ? ["bank", "Bank"] : ["mill", "Mill"];
  let program, Mill;
  beforeAll(async () => {
    program = await build(sourcesFor("test/fixtures/runtime", scheme), scheme.name);
    Mill = (await program.load(file))[name];
  });

  function setUp(options) {
    const heap = createHeap(options);
    const mill = heap.create(Mill);
    heap.collect();
    const start = heap.stats().objects;
    const token = share(mill);
    return {
      heap,
      mill,
      start,
      input: ({ engine }, rest) => ({ name, token, url: program.url(file, engine), ...rest }),
    };
  }

  test(
    `${KILLS} workers killed at random moments leave a working heap with 8 thread slots`,
    async () => {
      const { heap, mill, start, input } = setUp({
        capacity: scheme.reclaims === "nothing" ? 2 ** 31 : 64 << 20,
        maxThreads: 8,
      });
      const { bytes } = heap.stats();
      arenaOf(mill).words[BATCH >> 2] = 2;
      const survivor = startWorker();
      const progress = sharedWords(2);
      const finished =
        scheme.reclaims === "nothing" ||
        survivor.run("repeat", input(survivor, { method: "step", seed: 0, signal: progress }));
      const random = seededRandom(1);
      let started = 0;
      const killInTurn = async () => {
        while (started < (scheme.reclaims === "nothing" ? VICTIMS_AT_ONCE : KILLS)) {
          const victim = startWorker(++started % 3 === 0 ? "js" : "wasm");
          const signal = sharedWords(2);
          victim.worker.on("message", ({ error }) => expect.fail(error));
          victim.start("repeat", input(victim, { method: "step", seed: started, signal }));
          await whenSet(signal);
          await sleep(random(4));
          await victim.stop();
          mill.step(random(1 << 20));
        }
      };
      await Promise.all(Array.from({ length: VICTIMS_AT_ONCE }, killInTurn));
      Atomics.store(progress, 1, 1);
      await finished;
      await survivor.stop();

      const keys = mill.empty();
      expect(keys).toEqual([...new Set(keys)].sort((a, b) => a - b));
      if (scheme.dcas) expect(mill.total()).toBe(300);
      heap.collect();
      expect(heap.stats().threads).toBe(1);
      if (scheme.reclaims === "tracing") expect(heap.stats()).toMatchObject({ objects: start, bytes });
    },
    900_000 + 300 * KILLS,
  );

  if (scheme.reclaims === "nothing") return;

  test.each(["exit", "throw", "terminate"])("a worker's handles and slot come back after %s", async (exit) => {
    const { heap, mill, start, input } = setUp({ capacity: 1 << 20 });
    const thread = startWorker();
    thread.worker.on("error", () => {});
    const exited = new Promise((resolve) => thread.worker.on("exit", resolve));
    if (exit === "terminate") thread.worker.on("message", thread.stop);
    thread.start("call", input(thread, { method: "toggle", args: [5], exit }));
    await exited;
    expect(mill.empty()).toEqual([5]);
    heap.collect();
    expect(heap.stats()).toMatchObject({ objects: start, threads: 1 });
  });

  if (scheme.reclaims !== "tracing") return;

  test("ten million operations fit in 16 MiB while a worker is frozen inside one", async () => {
    const { heap, mill, input } = setUp({ capacity: 16 << 20 });
    mill.toggle(0);
    const frozen = startWorker();
    const signal = sharedWords(1);
    frozen.start("call", input(frozen, { method: "visit", args: ["block"], signal }));
    await whenSet(signal);
    for (let step = 0; step < 10_000_000; step++) mill.toggle(step & 15);
    expect(heap.stats().threads).toBe(2);
    expect(heap.stats().footprint).toBeLessThan(4 << 20);
    await frozen.stop();
  });

  test.each([0, 2])("a worker's descendants are reaped when it is terminated, with %d in between", async (depth) => {
    const { heap, input } = setUp({ capacity: 1 << 20 });
    const parent = new Worker(new URL("../support/nesting.js", import.meta.url), {
      workerData: { depth, input: input({ engine: "wasm" }, { method: "step", args: [1], keep: true }) },
    });
    await once(parent, "message");
    expect(heap.stats().threads).toBe(2);
    await parent.terminate();
    expect(heap.stats().threads).toBe(1);
  });
});

test.each([false, true])(
  "slots come back though no attached thread outlives their owners (no listeners: %s)",
  async (removeListeners) => {
    const relay = new Worker(new URL("../support/relay.js", import.meta.url), { workerData: { removeListeners } });
    expect(await once(relay, "message")).toEqual([[1, 2, 3, 4]]);
  },
);
