// Runs the manual's code. A block that starts with `// path.ts` is that file, and a `text` block is the output of the code
// before it. A block marked `fragment` is not a whole program.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "ungc/compiler";
import { expect, test } from "vitest";
import { compiler, inline, ROOT } from "./support/programs.js";

const pages = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(ROOT, page), "utf8");
const blocksOf = (page) =>
  [...textOf(page).matchAll(/^```(.*)\n([^]*?)^```$/gm)].map(([, language, code]) => ({ language, code }));

function samplesOf(page) {
  const blocks = blocksOf(page).filter(({ language }) => ["ts", "js", "text"].includes(language));
  return blocks.flatMap(({ language, code }, index) => {
    const path = /^\/\/ (src\/\S+)\n/.exec(code)?.[1] ?? `src/sample${index}.${language}`;
    return language === "text"
      ? []
      : [{ path, code, output: blocks[index + 1]?.language === "text" ? blocks[index + 1].code : undefined }];
  });
}

test.each(pages.filter((page) => samplesOf(page).length > 0))("the samples of %s run", async (page) => {
  const folder = join(ROOT, "build/docs", page);
  const samples = samplesOf(page);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, "src"), { recursive: true });
  for (const { path, code } of samples) writeFileSync(join(folder, path), code);
  const isCompiled = samples.some(({ path }) => path.endsWith(".ts"));
  if (isCompiled)
    expect(
      (await build(join(folder, "src"), { out: join(folder, "out"), emit: "js", draft: true })).diagnostics,
    ).toEqual([]);
  for (const { path, output } of samples) {
    const file = join(folder, isCompiled ? path.replace(/^src(.*)\.ts$/, "out$1.js") : path);
    const printed = execFileSync(process.execPath, [file], { cwd: ROOT, encoding: "utf8" });
    if (output !== undefined) expect(printed).toBe(output);
  }
});

test("the README's output is what its source compiles to", async () => {
  const [method, output] = blocksOf("README.md");
  const stack = samplesOf("docs/tutorial.md")[0].code.replace(/ {2}pop\(\)[^]*/, `${method.code}}`);
  const { outputs } = await (
    await compiler()
  ).compile(inline({ "stack.ts": stack }), { scheme: "lfrc", target: "ts", prettier: { printWidth: 70 } });
  expect(outputs[0].text).toContain(output.code);
});

test.each(pages)("the links of %s lead somewhere", (page) => {
  const targets = [...textOf(page).matchAll(/\]\(([^)#:]+)[^)]*\)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});
