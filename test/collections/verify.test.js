// A shallow pass of the model checker. `npm run verify:deep` goes further.
import { assertVerified } from "ungc/verify";
import { expect, test } from "vitest";
import { CHECKS, subjectOf } from "./checks.js";

test.for(Object.keys(CHECKS))("%s is linearizable and safe, with a preemption or a kill at any step", async (name) => {
  const bounds = { preemptions: 1, random: 10, batch: 64 };
  const { status } = await assertVerified({ ...subjectOf(name), scenario: CHECKS[name].scenarios, ...bounds });
  expect(status).toBe("passed");
});
