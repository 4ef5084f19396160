import { expect, test } from "vitest";
import { build, SCHEMES, sourcesFor } from "../support/programs.js";
import { strictErrors } from "./strict.js";

test("the output of fixtures and examples passes tsc --strict under each pass", async () => {
  const folders = [];
  for (const scheme of new Map(SCHEMES.toReversed().map((scheme) => [scheme.pass, scheme])).values()) {
    folders.push((await build(sourcesFor("test/fixtures/language", scheme), scheme.name, { draft: true })).folder);
    folders.push((await build(sourcesFor("examples", scheme, false), scheme.name)).folder);
  }
  expect(strictErrors(folders)).toEqual([]);
});
