import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { build, ROOT, SCHEMES, sourcesFor } from "../support/programs.js";
import { comparer, modesOf, suitesIn } from "./differential.js";
import { strictErrors } from "./strict.js";

const FOLDER = "test/fixtures/language";
const DRAFT = { draft: true };

describe.each(SCHEMES)("under $name", (scheme) => {
  const sources = sourcesFor(FOLDER, scheme);
  let source, compiled;
  beforeAll(async () => {
    [source, compiled] = [await build(sources), await build(sources, scheme.name, DRAFT)];
  });

  describe.each(modesOf(scheme))("on $engine, reclaiming $reclaiming", (mode) => {
    let runner;
    beforeAll(async () => {
      runner = await comparer(source, compiled, scheme, mode);
    });
    const runs = mode.engine === "wasm" && mode.reclaiming === "lazily" ? 40 : 8;
    test.each(suitesIn(sources, join(ROOT, FOLDER), runs))("$name match their source", async (suite) => {
      expect(await runner.differences(suite)).toEqual([]);
    });
    if (mode.reclaiming === "at any validation")
      test("restarts were forced", () => expect(runner.interruptions()).toBeGreaterThan(500));
  });
});

test("the output of fixtures and examples passes tsc --strict under each pass", async () => {
  const folders = [];
  for (const scheme of new Map(SCHEMES.toReversed().map((scheme) => [scheme.pass, scheme])).values()) {
    folders.push((await build(sourcesFor(FOLDER, scheme), scheme.name, DRAFT)).folder);
    folders.push((await build(sourcesFor("examples", scheme, false), scheme.name)).folder);
  }
  expect(strictErrors(folders)).toEqual([]);
});
