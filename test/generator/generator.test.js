import { expect, test } from "vitest";
import { runBatch } from "./batch.js";

test.each([0, 1])("random programs match their source under every scheme (batch %i)", async (batch) => {
  expect(await runBatch(batch, 6)).toEqual({ programs: 6, problems: [] });
});
