import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "../support/programs.js";

test("the word count example adds up what its workers count", () => {
  const folder = mkdtempSync(join(tmpdir(), "ungc-words-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = ["a", "b", "c", "d"].map((name) => join(folder, name));
  for (const file of files) writeFileSync(file, "The cat, the café; THE cat.\n".repeat(5000));
  const output = execFileSync(process.execPath, [join(ROOT, "examples/word-count/main.js"), ...files], {
    encoding: "utf8",
  });
  expect(output.trim().split(/\n\s*/)).toEqual(["3 different words", "60000 the", "40000 cat", "20000 café"]);
});
