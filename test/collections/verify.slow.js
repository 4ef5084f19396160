// A shallow pass of the model checker. `npm run verify:deep` goes further.
import { assertVerified } from "ungc/verify";
import { expect, test } from "vitest";
import { CHECKS, scenariosOf } from "./checks.js";
import { RESIZES } from "./resizes.js";

test.for(Object.keys(CHECKS))("%s is linearizable and safe, with a preemption or a kill at any step", async (name) => {
  const bounds = { preemptions: 1, random: 10, batch: 64 };
  const { status } = await assertVerified({ ...scenariosOf(name), ...bounds });
  expect(status).toBe("passed");
});

test.for(Object.keys(RESIZES))("a hash map is linearizable through a %s, with a preemption or a kill", async (name) => {
  const { status } = await assertVerified({ ...RESIZES[name], preemptions: 1, random: 10, batch: 64 });
  expect(status).toBe("passed");
});
