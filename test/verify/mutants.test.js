import { expect, test } from "vitest";
import { SCHEMES } from "../support/programs.js";
import { expectCaught, mutants } from "./mutants.js";

test.each(mutants.filter(({ isSlow }) => !isSlow))("under $scheme it catches $name", expectCaught);

test("every scheme that reclaims has three mutants", () => {
  for (const { name } of SCHEMES.filter(({ reclaims }) => reclaims !== "nothing")) {
    expect(mutants.filter(({ scheme }) => scheme === name).length, name).toBeGreaterThanOrEqual(3);
  }
});
