import { expect, test } from "vitest";
import { runBatch } from "./batch.js";

test("random programs match their source under every scheme", async () => {
  expect(await runBatch(1, 8)).toEqual({ programs: 8, problems: [] });
});
