// What `ungc migrate` wrote in each release must keep running. The folders beside `source` are that output, untouched:
// `split` differs only in having no DCAS in pair.ts.
import { execFileSync, spawnSync } from "node:child_process";
import { createHeap, HeapFullError } from "ungc";
import { beforeAll, describe, expect, test } from "vitest";
import { strictErrors } from "./language/strict.js";
import { build, ROOT, SCHEMES, sourcesIn } from "./support/programs.js";

const FOLDER = "test/fixtures/released";
const KEYS = ["", "left", "правый", "é", "\ud800", "x".repeat(5000), 0, 7, 0.5, 2 ** 40, -3n, 2n ** 70n, true];
const VALUES = ["text", "текст", 1.5, null, { a: [1, "b", new Date(5)] }, Uint8Array.of(1, 2, 3), new Float32Array(3)];

/** Everything that the calls give, with errors by their message. */
function exercise(ledger) {
  const results = [];
  const note = (call) => {
    try {
      results.push(call());
    } catch (error) {
      results.push(error.message);
    }
  };
  KEYS.forEach((key, index) => {
    note(() => ledger.set(key, VALUES[index % VALUES.length]));
    note(() => ledger.latestKey());
    for (const text of KEYS.filter((other) => typeof other === "string")) note(() => ledger.describe(text, key));
  });
  for (const key of [...KEYS, "absent"]) note(() => ledger.get(key));
  note(() => [ledger.update(7, (value) => [value, "more"]), ledger.update(7, () => JSON.parse("{")), ledger.get(7)]);
  note(() => [ledger.keys(), ledger.count(), ledger.turn(), ledger.turn(), ledger.ratio(1, 0), ledger.ratio(1, 4)]);
  for (const numbers of [[0.5, 2], [-1000]]) note(() => ledger.total(Uint8Array.of(200, 3, 1), numbers, 11n));
  const line = ledger.find("left");
  Object.assign(line, { note: "заметка", weight: 2.5 });
  note(() => [line.key, line.note, line.weight, line === ledger.find("left")]);
  line[Symbol.dispose]();
  return results;
}

let expected;
beforeAll(async () => {
  expected = exercise(new (await (await build(sourcesIn(`${FOLDER}/source`))).load("ledger")).Ledger());
});

describe.each(SCHEMES)("code migrated for $name with interface 1", ({ name, reclaims }) => {
  let program, Ledger;
  beforeAll(async () => {
    program = await build(sourcesIn(`${FOLDER}/${name}`));
    ({ Ledger } = await program.load("ledger"));
  });

  test("gives what its source does, and reclaims", () => {
    const heap = createHeap({ capacity: 1 << 22 });
    const ledger = heap.create(Ledger);
    expect(exercise(ledger)).toStrictEqual(expected);
    ledger[Symbol.dispose]();
    heap.collect();
    expect(heap.stats().objects === 0).toBe(reclaims !== "nothing");
  });

  test("can be asked about a string once its heap is full", () => {
    const ledger = createHeap({ capacity: 1 << 16 }).create(Ledger);
    ledger.set("first", 1);
    expect(() => {
      for (let key = 0; ; key++) ledger.set(key, key);
    }).toThrow(HeapFullError);
    expect(ledger.get("first")).toBe(1);
  });

  test("is shared with a worker", () => {
    const worker = `import { attach } from "ungc"; import { workerData } from "node:worker_threads";
      const { Ledger } = await import("${program.url("ledger")}"); attach(Ledger, workerData).set("ключ", { a: "b" });`;
    const script = `import { share } from "ungc"; import { Worker } from "node:worker_threads";
      const ledger = new (await import("${program.url("ledger")}")).Ledger();
      new Worker(${JSON.stringify(worker)}, { eval: true, workerData: share(ledger) })
        .on("exit", () => console.log(JSON.stringify(ledger.get("ключ"))));`;
    const output = execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: ROOT });
    expect(String(output)).toBe('{"a":"b"}\n');
  });
});

test("it still type-checks", async () => {
  const programs = await Promise.all(SCHEMES.map(({ name }) => build(sourcesIn(`${FOLDER}/${name}`))));
  expect(strictErrors(programs.map(({ folder }) => folder))).toEqual([]);
});

test("output that has a twin of interface 1 runs as TypeScript, and says so", async () => {
  const withTwin = sourcesIn(`${FOLDER}/free-access`).map(({ path, text }) => ({
    path,
    text: text.replace("version: 1,", 'version: 1, twin: "0061736d01000000",'),
  }));
  const script = `const { Ledger } = await import("${(await build(withTwin)).url("ledger")}"); console.log(new Ledger().turn());`;
  const options = { cwd: ROOT, encoding: "utf8" };
  const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], options);
  expect(stdout).toBe("правый\n");
  expect(stderr).toMatch(/older ungc.*Compile it again/);
});
