import { readdirSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

const options = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  noImplicitOverride: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
  lib: ["lib.es2023.d.ts", "lib.esnext.disposable.d.ts"],
  types: [],
};

/** What `tsc --strict` says of the TypeScript files in some folders. */
export function strictErrors(folders) {
  const files = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => join(folder, name)),
  );
  const program = ts.createProgram(files, options);
  const errors = ts.getPreEmitDiagnostics(program);
  return errors.map((error) => ts.formatDiagnostic(error, ts.createCompilerHost(options)).trim());
}
