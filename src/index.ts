// `ungc/compiler`: the programmatic API.

export { DEFAULT_SCHEME, SCHEME_NAMES, type SchemeName } from "../transforms/schemes.js";
export { check, type Compilation, compile, type CompileOptions, type Output } from "./compile.js";
export { type Diagnostic, formatDiagnostic, hasErrors, InputError } from "./diagnostics/diagnostic.js";
export { applyMigration, type Migration, planMigration, type Rewrite } from "./files/migration.js";
export { type Build, build, type BuildOptions } from "./files/mirror.js";
export { type Resolution, type Source, Workspace } from "./frontend/source/workspace.js";
export { type Target, TARGETS } from "./targets.js";
