import { assertVerified, verify } from "ungc/verify";
import { expect, test } from "vitest";
import { SCHEMES } from "../support/programs.js";
import { mutants } from "./mutants.js";

test.each(mutants)("under $scheme it catches $name", async ({ healthy, mutate, kinds }) => {
  const { failures } = await verify({ ...healthy, ...mutate() });
  expect(kinds).toContain(failures[0]?.kind);
  // The mutation is to blame: the shrunk scenario passes without it.
  await assertVerified({ ...healthy, scenario: failures[0].scenario });
});

test("every scheme that reclaims has three mutants", () => {
  for (const { name } of SCHEMES.filter(({ reclaims }) => reclaims !== "nothing")) {
    expect(mutants.filter(({ scheme }) => scheme === name).length, name).toBeGreaterThanOrEqual(3);
  }
});
