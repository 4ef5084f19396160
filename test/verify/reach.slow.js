// Where the checker goes by itself, and what it says of where it did not.

import { formatHtml, formatReport, verify } from "ungc/verify";
import { describe, expect, test } from "vitest";

const file = "test/verify/fixtures/hidden.ts";
const check = (name, options) => verify({ file, class: name, scheme: "ideal", jobs: 1, ...options });

describe("with no options it finds a bug", () => {
  test("behind a resize, and shows the way there in one line", async () => {
    const report = await check("GrowingBag");
    expect(report.failures[0].scenario.before).toHaveLength(99);
    expect(formatReport(report)).toMatch(/^ +before +add\(\) \(99 times\)$/m);
    expect(formatReport(report).split("\n").length).toBeLessThan(36);
    expect(formatHtml(report)).toMatch(/<details><summary class="event">\d+ steps that meet no other thread/);
  });

  test("behind a collision", async () => {
    const { before, threads } = (await check("Colliding")).failures[0].scenario;
    expect(new Set([before, ...threads].flat().map(([, key]) => key)).size).toBeGreaterThan(1);
  });

  test("behind a key that the source mentions", async () => {
    expect((await check("SpecialKey")).failures[0].scenario.threads.flat()).toContainEqual(["hit", 777]);
  });

  test("behind a constructor's argument, which it replays, and leaves alone if it is given", async () => {
    const { failures, notes } = await check("SmallIsRacy");
    expect([failures[0].args, notes]).toEqual([[2], [expect.stringContaining("were made up")]]);
    expect((await check("SmallIsRacy", { replay: failures[0].replay })).failures).toEqual(failures);
    expect((await check("SmallIsRacy", { args: [8] })).status).toBe("passed");
  });

  test("that needs two equal payloads", async () => {
    const [[one], [other]] = (await check("RacySet")).failures[0].scenario.threads;
    expect(one).toEqual(other);
  });

  test("that needs one call to stall through twelve others", async () => {
    const { threads } = (await check("Tickets")).failures[0].scenario;
    expect(threads.flat()).toHaveLength(13);
  });

  test("in what a call does after a stall", async () => {
    const { threads } = (await check("SecondChance")).failures[0].scenario;
    expect(threads.flat()).toHaveLength(6);
  });

  test("at an index that must be zero", async () => {
    expect((await check("Counters", { args: [1] })).failures[0].scenario.threads[0]).toEqual([["increment", 0]]);
  });
});

describe("a member that is right only at rest", () => {
  const options = { atRest: ["size"], preemptions: 2 };

  test("is not raced, and is not asked after a death", async () => {
    expect((await check("Counted", { preemptions: 2 })).status).toBe("failed");
    const report = await check("Counted", { ...options, scheme: "free-access", scenarios: 4 });
    expect(report).toMatchObject({ status: "passed", methods: ["put", "take"], branches: { gaps: [] } });
  });

  test("is checked at the end, and in a replay", async () => {
    const { failures } = await check("Miscounted", options);
    expect(failures[0].scenario.after).toEqual([["size"]]);
    expect((await check("Miscounted", { replay: failures[0].replay })).failures).toEqual(failures);
  });

  test("is checked before a scenario's own last calls, and refused on its threads", async () => {
    const item = { id: 1, tags: [] };
    const scenario = { threads: [[["put", item]], [["take"]]], after: [["take"]] };
    expect((await check("Miscounted", { ...options, scenario })).status).toBe("failed");
    await expect(check("Miscounted", { ...options, scenario: { threads: [[["size"]]] } })).rejects.toThrow(
      /only at rest/,
    );
  });

  test("must take no arguments", () => expect(check("Counted", { atRest: ["put"] })).rejects.toThrow(/no arguments/));
});

test("an inherited method gets the type that the class has chosen", async () => {
  const { before, threads } = (await check("Counted", { preemptions: 2 })).failures[0].scenario;
  const puts = [before, ...threads].flat().filter(([name]) => name === "put");
  expect(new Set(puts.map(([, item]) => typeof item))).toEqual(new Set(["string"]));
  const { scenario } = (await check("Miscounted", { preemptions: 2 })).failures[0];
  expect([scenario.before, ...scenario.threads].flat()).toContainEqual([
    "put",
    { id: expect.any(Number), tags: [expect.any(String)] },
  ]);
});

test("keepGoing goes on to the rounds after a failure", async () => {
  const { failures } = await check("TwoFaults", { keepGoing: true, preemptions: 2 });
  expect(failures.map(({ kind }) => kind)).toContain("no-progress");
  expect(failures[0].kind).not.toBe("no-progress");
});

test("a prefix that is given bounds every round", async () => {
  expect((await check("GrowingBag", { prefix: 2, shapes: [[1, 1]] })).status).toBe("passed");
});

test("the time that is left goes to longer threads and more preemptions", async () => {
  const { shapes, preemptions } = (await check("Guarded")).rounds.find(({ sort }) => sort === "deeper");
  expect(shapes).toContainEqual([4, 1]);
  expect(preemptions).toBeGreaterThan(2);
});

describe("a report", () => {
  test("lists the lines that were never raced", async () => {
    const report = await check("Guarded");
    expect(report).toMatchObject({ status: "passed", branches: { reached: 2, total: 4 } });
    expect(formatReport(report)).toMatch(/hidden.ts:\d+ never ran: function racyIncrement/);
    expect(formatReport(report)).toMatch(/hidden.ts:\d+ was never true: if \(amount < 0\)/);
  });

  test("has them also where only the compiled program is explored", async () => {
    const { branches, coverage } = await check("Guarded", { scheme: "hazard", sourceScenarios: 0, scenarios: 1 });
    expect([branches.reached, coverage.map(({ scheme }) => scheme)]).toEqual([2, ["hazard"]]);
  });

  test("counts no branch that was only taken before the threads start", async () => {
    const scenario = { before: [["add", -1]], threads: [[["add", 1]], [["add", 1]]] };
    expect((await check("Guarded", { scenario })).branches.reached).toBe(2);
  });

  test.each([
    [true, "incomplete"],
    [51, "incomplete"],
    [50, "passed"],
  ])("with requireCoverage %s is %s", async (requireCoverage, status) => {
    expect((await check("Guarded", { requireCoverage, preemptions: 1 })).status).toBe(status);
  });

  test("is incomplete if every call threw", async () => {
    expect(await check("Counters", { args: [0] })).toMatchObject({
      status: "incomplete",
      shortfall: expect.stringContaining("every call threw"),
    });
  });

  test("shows a write to a number field as a write, even of the same value", async () => {
    expect(formatReport(await check("PlainField")).match(/this\.total ← 1/g)).toHaveLength(2);
  });
});

describe("it ends", () => {
  test("beside host code that does not", async () => {
    const { status, shortfall } = await check("Pondering", { seconds: 1 });
    expect([status, shortfall]).toEqual(["incomplete", expect.stringMatching(/host call in Pondering.think/)]);
  });

  test("beside a model that does not", async () => {
    const model = () => ({
      add() {
        for (;;);
      },
    });
    const { status, shortfall } = await check("Guarded", { model, seconds: 3 });
    expect([status, shortfall]).toEqual([
      "incomplete",
      expect.stringMatching(/^add\(\d\) did not return on the model/),
    ]);
  });
});
