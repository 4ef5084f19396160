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

// The libraries and ungc's declarations are parsed once.
const host = ts.createCompilerHost(options);
const { getSourceFile } = host;
const declarations = new Map();
host.getSourceFile = (path, ...rest) => {
  if (path.endsWith(".d.ts") && !declarations.has(path)) declarations.set(path, getSourceFile(path, ...rest));
  return declarations.get(path) ?? getSourceFile(path, ...rest);
};

/** What `tsc --strict` says of the TypeScript files in some folders. */
export function strictErrors(folders) {
  const files = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => join(folder, name)),
  );
  const program = ts.createProgram(files, options, host);
  const errors = ts.getPreEmitDiagnostics(program);
  return errors.map((error) => ts.formatDiagnostic(error, host).trim());
}
