import { spawn } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { build } from "../../dist/src/index.js";
import { CLI, counter, project, snapshot, ungc, write } from "../support/projects.js";

const BROKEN = counter().replace("  next()", "  readonly when = new Date();\n  next()");

test("check exits with 0 or 1, and speaks text or JSON", async () => {
  const folder = project({ "good/a.ts": counter(), "bad/a.ts": BROKEN });
  expect(await ungc(folder, "check", "good")).toEqual({
    status: 0,
    stdout: "No errors in 1 shared class.\n",
    stderr: "",
  });
  const text = await ungc(folder, "check", "bad");
  expect(text.stderr).toMatch(/^bad\/a\.ts:6:3: error host-object-in-field[^]*fix: [^]*Found 1 error/);
  const json = await ungc(folder, "check", "bad", "--json");
  expect(JSON.parse(json.stdout)).toMatchObject({
    ok: false,
    diagnostics: [{ code: "host-object-in-field", line: 6 }],
  });
  expect([text.status, json.status]).toEqual([1, 1]);
});

test("a missing folder is named, with no stack", async () => {
  const { status, stdout } = await ungc(project({}), "build", "nowhere", "--out", "out", "--target", "ts", "--json");
  expect([status, JSON.parse(stdout).error]).toEqual([1, "The folder nowhere does not exist."]);
});

test.each([
  [["build", "src"], /--out/],
  [["build", "src", "--out", "out", "--scheme", "rcu"], /free-access/],
  [["migrate", "src", "--write", "--check"], /cannot be used with/],
  [["compile"], /unknown command/],
])("wrong usage exits with 2: %j", async (args, message) => {
  expect(await ungc(project({}), ...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test("watch mode builds once for each change, to the bytes of a clean build", async () => {
  const user = `import { Shared } from "ungc";\nimport { Counter } from "./lib/a.js";\nexport class User extends Shared {\n  readonly counter = new Counter();\n  use(): number { return this.counter.next(); }\n}\n`;
  const folder = project({ "src/lib/a.ts": counter(), "src/b.ts": user });
  const child = spawn(process.execPath, [CLI, "build", "src", "--out", "src/out", "--watch", "--json"], {
    cwd: folder,
  });
  onTestFinished(() => child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next = async () => JSON.parse((await lines.next()).value);
  expect(await next()).toMatchObject({ ok: true });

  // A build that its own writes had started would be heard here in place of the next one.
  write(folder, { "src/lib/a.ts": BROKEN });
  expect(await next()).toMatchObject({ ok: false });
  write(folder, { "src/lib/a.ts": counter().replace("  private", "  readonly first = 1.5;\n  private") });
  expect((await next()).written).toContain(join(folder, "src/out/b.ts"));
  await build(join(folder, "src"), { out: join(folder, "clean") });
  expect(snapshot(join(folder, "src/out"))).toEqual(snapshot(join(folder, "clean")));

  rmSync(join(folder, "src/b.ts"));
  expect((await next()).removed).toEqual([join(folder, "src/out/b.ts")]);
  write(folder, { "src/new/deep/c.txt": "" });
  expect((await next()).written).toEqual([join(folder, "src/out/new/deep/c.txt")]);
});
