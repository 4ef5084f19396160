import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/programs.js";
import { read, SCRATCH, ungc } from "../support/projects.js";

const verify = (name, ...flags) => ungc(ROOT, "verify", "test/verify/fixtures/flawed.ts", "--class", name, ...flags);

test("a pass exits with 0 and says what it covered", async () => {
  const { status, stdout } = await verify("DoubleCounter", "--shapes", "1+1", "--prefix", "0");
  expect(stdout).toContain("under free-access: 1 scenario, with up to 2 preemptions");
  expect(status).toBe(0);
});

test("a failure exits with 1 and writes its timeline", async () => {
  const page = join(SCRATCH, "timeline.html");
  const { status, stdout } = await verify("DoubleCounter", "--model", "CounterModel", "--html", page, "--json");
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, status: "failed", failures: [{ kind: "not-linearizable" }] });
  expect(read(page)).toContain("returns 2");
  expect(status).toBe(1);
});

test("wrong usage exits with 2", async () => {
  expect(await verify("DoubleCounter", "--preemptions", "1.5")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("preemptions must be a whole number"),
  });
});

test("running out of time exits with 3", async () => {
  expect(await verify("DoubleCounter", "--seconds", "0.001")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("is incomplete"),
  });
});

test("owners add up, and a gap in the coverage can exit with 3", async () => {
  const run = (file, name, ...flags) =>
    ungc(ROOT, "verify", `test/verify/fixtures/${file}.ts`, "--class", name, "--scheme", "ideal", ...flags);
  expect(await run("waiting", "Ring", "--owner", "offer", "--owner", "poll", "--require-coverage")).toMatchObject({
    status: 0,
  });
  expect(await run("hidden", "Guarded", "--require-coverage")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("not all of the branches were raced"),
  });
});
