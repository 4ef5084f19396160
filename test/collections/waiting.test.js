import { spawnSync } from "node:child_process";
import { getEventListeners } from "node:events";
import { setImmediate } from "node:timers/promises";
import { share } from "ungc";
import { QueueClosedError, SharedMap, SharedQueue } from "ungc/collections";
import { expect, test, vi } from "vitest";
import { AtomicInt } from "ungc";
import { ROOT } from "../support/programs.js";
import { start } from "./workers.js";

function sharedQueues() {
  const [queue, replies] = [new SharedQueue(), new SharedQueue()];
  return { queue, replies, token: share(new SharedMap().set("queue", queue).set("replies", replies)) };
}

test("pending takes are served in order, and tell undefined from nothing", async () => {
  const queue = new SharedQueue();
  const takes = [queue.take(), queue.take(), queue.take()];
  for (const item of [undefined, null, { a: 1 }]) queue.push(item);
  expect(await Promise.all(takes)).toEqual([undefined, null, { a: 1 }]);
});

test("an aborted take swallows no item and no wake-up", async () => {
  const [queue, controller] = [new SharedQueue(), new AbortController()];
  const { signal } = controller;
  const [aborted, next] = [queue.take({ signal }), queue.take()];
  queue.push(1);
  controller.abort(new Error("no longer wanted"));
  await expect(aborted).rejects.toThrow("no longer wanted");
  expect(await next).toBe(1);
  queue.push(2);
  await expect(queue.take({ signal })).rejects.toThrow("no longer wanted");
  await expect(queue.consume({ signal }).next()).rejects.toThrow("no longer wanted");
  expect(queue.toArray()).toEqual([2]);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

test("close lets the remaining items out, then ends every kind of wait", async () => {
  const queue = new SharedQueue();
  const [first, second] = [queue.take(), queue.take()];
  queue.push(1);
  queue.close();
  queue.close();
  await expect(second).rejects.toThrow(QueueClosedError);
  expect(await first).toBe(1);
  queue.clear();
  expect(queue.closed).toBe(true);
  expect(() => queue.push(2)).toThrow(QueueClosedError);
  expect(() => queue.takeSync()).toThrow(QueueClosedError);
  expect(await queue[Symbol.asyncIterator]().next()).toEqual({ done: true, value: undefined });
});

test("takeSync times out, and checks its timeout", () => {
  const queue = new SharedQueue();
  expect(() => queue.takeSync({ timeout: 5 })).toThrow(expect.objectContaining({ name: "TimeoutError" }));
  expect(() => queue.takeSync({ timeout: NaN })).toThrow(RangeError);
  queue.push(1);
  expect(queue.takeSync({ timeout: 0 })).toBe(1);
});

test("a take on a disposed handle rejects", async () => {
  const queue = new SharedQueue();
  queue[Symbol.dispose]();
  await expect(queue.take()).rejects.toThrow(/disposed/);
});

test("workers of both kinds get every item once, though a waiter was killed", async () => {
  const { queue, token } = sharedQueues();
  const [victim, ...workers] = ["takeSync", "takeSync", "forAwait"].map((job) => start(job, token));
  await Promise.all([victim, ...workers].map((worker) => worker.reach(1)));
  await victim.kill();
  const items = Array.from({ length: 3000 }, (_, index) => index);
  for (const item of items) {
    queue.push(item);
    if (item % 16 === 0) await setImmediate();
  }
  queue.close();
  const results = await Promise.all(workers.map((worker) => worker.finish()));
  expect(results[0].name).toBe("QueueClosedError");
  expect(results.flatMap((result) => result.items).sort((a, b) => a - b)).toEqual(items);
});

test("a push wakes a waiter: none is left to its time limit", async () => {
  const { queue, replies, token } = sharedQueues();
  const { waitAsync } = AtomicInt.prototype;
  const unlimited = vi.spyOn(AtomicInt.prototype, "waitAsync").mockImplementation(function (expected) {
    return waitAsync.call(this, expected);
  });
  const worker = start("echo", token);
  for (let item = 0; item < 300; item++) {
    const reply = replies.take();
    queue.push(item);
    expect(await reply).toBe(item);
  }
  expect(unlimited).toHaveBeenCalled();
  unlimited.mockRestore();
  await worker.kill();
});

test("a pending take keeps Node alive, and an aborted one does not", () => {
  const script = `
    import { SharedQueue } from "ungc/collections";
    const queue = new SharedQueue();
    setTimeout(() => queue.push("came"), 50).unref();
    console.log(await queue.take());
    await queue.take({ signal: AbortSignal.timeout(10) }).catch(({ name }) => console.log(name));`;
  const options = { cwd: ROOT, encoding: "utf8", timeout: 60_000 };
  const { stdout, status } = spawnSync(process.execPath, ["--input-type=module", "-e", script], options);
  expect([stdout, status]).toEqual(["came\nTimeoutError\n", 0]);
});
