// Structures that are not plainly lock-free and linearizable.

import { assertVerified, formatReport, verify } from "ungc/verify";
import { describe, expect, test } from "vitest";

const file = "test/verify/fixtures/waiting.ts";
const small = {
  file,
  scheme: "ideal",
  jobs: 1,
  preemptions: 2,
  random: 10,
  shapes: [
    [1, 1],
    [2, 1],
  ],
};

/** The failure, once it is seen to replay. */
async function failureOf(name, options) {
  const report = await verify({ ...small, class: name, ...options });
  const [failure] = report.failures;
  expect((await verify({ file, class: name, replay: failure.replay })).failures).toEqual([failure]);
  return { ...failure, text: formatReport(report) };
}

test("a call that loops on one thread is reported with its line", async () => {
  const { kind, message, text } = await failureOf("Semaphore");
  expect([kind, message]).toEqual([
    "no-progress",
    expect.stringMatching(/^take\(\) .* waiting.ts:\d+, `for \(;;\) \{`/),
  ]);
  expect(text).toContain("take() → never returns");
});

describe("blocking", () => {
  const blocking = true;

  test.each(["Locked", "Semaphore"])("accepts %s", async (name) => {
    const { branches } = await assertVerified({ ...small, class: name, blocking });
    expect(branches.gaps).toEqual([]);
  });

  test("accepts a wait that only many calls would end", async () => {
    await assertVerified({ ...small, class: "EventCount", blocking, shapes: [[1, 1]] });
  });

  test("accepts a lock under a scheme, where nobody dies", async () => {
    const { coverage } = await assertVerified({
      ...small,
      class: "Locked",
      blocking,
      scheme: "free-access",
      scenarios: 2,
    });
    expect(coverage.at(-1)).toMatchObject({ scheme: "free-access", explored: 2, kills: false });
  });

  test("still checks results", async () => {
    expect((await failureOf("EarlyRelease", { blocking })).kind).toBe("not-linearizable");
  });

  test("finds locks that are taken in two orders", async () => {
    const { kind, scenario, text } = await failureOf("TwoOrders", { blocking });
    expect([kind, scenario.threads.flat(2).sort()]).toEqual(["deadlock", ["next", "peek"]]);
    expect(text.split("\n").length).toBeLessThan(36);
  });

  test("finds a lock that is never released, though that happens on one thread too", async () => {
    const { kind, text } = await failureOf("NeverReleased", { blocking });
    expect([kind, text]).toEqual(["deadlock", expect.stringMatching(/while \(!this.state.* Mutex#\d.state is 1/)]);
  });

  test("finds a lost wake-up, which a later call would end", async () => {
    expect(await failureOf("LostWakeUp", { blocking })).toMatchObject({
      kind: "deadlock",
      message: "take() waits for ever, which it does in no order of these calls.",
    });
  });
});

describe("an owner", () => {
  const owner = [["offer"], ["poll"]];

  test("is needed for each end of a ring", async () => {
    await assertVerified({ file, class: "Ring", owner, jobs: 1 });
    expect((await failureOf("Ring", { owner: ["offer"] })).scenario.threads).toEqual([[["poll"]], [["poll"]]]);
  });

  test("hides no bug between the two", async () => {
    expect((await failureOf("HastyRing", { owner })).kind).toMatch(/not-linearizable|duplicate-result/);
  });
});

describe("an invariant", () => {
  const invariant = "isSound";

  test("takes the place of linearizability", async () => {
    expect((await failureOf("Cache", { methods: ["put"] })).kind).toBe("not-linearizable");
    expect((await assertVerified({ file, class: "Cache", invariant, jobs: 1 })).methods).toEqual(["put"]);
  });

  test("that fails is shown last", async () => {
    const { kind, text } = await failureOf("MiscountingCache", { invariant });
    expect([kind, text]).toEqual(["broken-invariant", expect.stringMatching(/after +isSound\(\) → false/)]);
  });
});

test.each([
  [{ owner: ["push"] }, /no member named push/],
  [{ owner: [["offer"], ["offer", "poll"]] }, /offer has two owners/],
  [{ owner: ["offer", "poll"] }, /No scenario of these shapes/],
  [{ owner: ["poll"], scenario: { threads: [[["poll"]], [["poll"]]] } }, /poll on two threads/],
  [{ invariant: "offer" }, /must take no arguments/],
  [{ invariant: "poll", model: Object }, /a model has no use/],
  [{ requireCoverage: 101 }, /percentage from 0 to 100/],
])("%j is refused", async (options, message) => {
  await expect(verify({ ...small, class: "Ring", ...options })).rejects.toThrow(message);
});
