import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { build, ROOT, SHARE_OF_SCHEMES, sourcesFor } from "../support/programs.js";
import { comparer, modesOf, suitesIn } from "./differential.js";

const FOLDER = "test/fixtures/language";
const DRAFT = { draft: true };

describe.each(SHARE_OF_SCHEMES)("under $name", (scheme) => {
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
