// What `ungc/plugin` must do under every version of TypeScript.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { expectAppToRun, node, read, run, withApp, write } from "../support/projects.js";

export const tsconfig = (compilerOptions) => ({
  compilerOptions: {
    strict: true,
    target: "es2022",
    lib: ["es2023", "esnext.disposable"],
    module: "nodenext",
    types: ["node"],
    rootDir: "src",
    outDir: "out",
    skipLibCheck: true,
    plugins: [{ transform: "ungc/plugin", scheme: "hazard" }],
    ...compilerOptions,
  },
  include: ["src"],
});

/** `tspc` is the path of ts-patch's compiler. */
export async function expectPluginToBuild(folder, tspc, type, options) {
  write(withApp(folder), { "tsconfig.json": tsconfig({ declaration: true, incremental: true, ...options }) });
  write(folder, { "package.json": { ...JSON.parse(read(folder, "package.json")), type } });
  await node(folder, tspc);
  await expectAppToRun(folder, "out/main.js");
  expect(read(folder, "out/ungc.generated.js")).toContain("ungc/runtime/hazard");
  expect(read(folder, "out/stack.d.ts")).toContain("pop(): number | undefined;");
  expect(read(folder, "out/stack.d.ts")).not.toMatch(/generated|\$/);

  // tsc emits only the edited file again, but the program's id is in all of them.
  write(folder, { "src/limits.ts": read(folder, "src/limits.ts").replace("return value;", "return value * 2;") });
  await node(folder, tspc);
  await expectAppToRun(folder, "out/main.js", { sum: 2002000 });
}

export async function expectPluginToReport(folder, tspc) {
  const source = `import { Shared } from "ungc";\nexport class Bad extends Shared {\n  readonly when = new Date();\n}\n`;
  write(folder, { "tsconfig.json": tsconfig({ types: [] }), "src/bad.ts": source });
  const { status, stdout } = await run(folder, process.execPath, [tspc]);
  expect(stdout).toMatch(/src\/bad\.ts\(3,3\): error TS90001: ungc host-object-in-field: /);
  expect(status).not.toBe(0);
  expect(existsSync(join(folder, "out/bad.js"))).toBe(false);
}
