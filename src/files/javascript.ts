// Turns a compiled project into JavaScript that plain Node runs. It takes a whole program, and not one file at a time,
// because only that can tell a re-exported type from a value.

import { posix } from "node:path";
import { ts } from "ts-morph";
import { type Output, relativeImport } from "../compile.js";
import { InputError } from "../diagnostics/diagnostic.js";
import { API_FOLDER } from "../frontend/project.js";
import { isInside } from "./folders.js";
import { chainMaps } from "./maps.js";
import { type Format, formatByName, formatFor } from "./module-format.js";
import { isDeclaration, isTypeScript, type Project } from "./project.js";
import { type Respell, respellSpecifiers } from "./specifiers.js";
import { resolutionOf, type Resolver, resolverFor } from "./tsconfig.js";

export interface JavaScript {
  format: Format;
  /** By the path that each would have beside its source. */
  files: Map<string, string>;
}

export interface Destination {
  out: string;
  /** The `type` of the project's package.json. */
  declared: string | undefined;
  /** What Node takes a `.js` file in the output folder for. */
  surrounding: Format;
}

/** The project's options that change what its host code means. */
const INHERITED = [
  "experimentalDecorators",
  "emitDecoratorMetadata",
  "jsxFactory",
  "jsxFragmentFactory",
  "jsxImportSource",
  "removeComments",
  "verbatimModuleSyntax",
];

function emitOptions(own: ts.CompilerOptions, format: Format): ts.CompilerOptions {
  const keepsJsx = own.jsx === undefined || own.jsx === ts.JsxEmit.Preserve || own.jsx === ts.JsxEmit.ReactNative;
  return {
    ...Object.fromEntries(INHERITED.map((name) => [name, own[name]])),
    ...(format === "commonjs" && { verbatimModuleSyntax: false }),
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    moduleDetection: ts.ModuleDetectionKind.Force,
    useDefineForClassFields: own.useDefineForClassFields ?? (own.target ?? Infinity) >= ts.ScriptTarget.ES2022,
    jsx: keepsJsx ? ts.JsxEmit.ReactJSX : own.jsx,
    newLine: ts.NewLineKind.LineFeed,
    preserveConstEnums: true,
    sourceMap: true,
    noCheck: true,
    noLib: true,
    types: [],
  };
}

let parsed = new Map<string, ts.SourceFile>();

function parse(path: string, text: string): ts.SourceFile {
  const known = parsed.get(path);
  if (known?.text === text) return known;
  const options: ts.CreateSourceFileOptions = {
    languageVersion: ts.ScriptTarget.ES2022,
    jsDocParsingMode: ts.JSDocParsingMode.ParseNone,
  };
  return ts.createSourceFile(path, text, options, true);
}

function hostFor(resolve: Resolver): ts.CompilerHost {
  const find = (specifier: string, from: string): string | undefined => {
    if (specifier === "ungc") return `${API_FOLDER}index.d.ts`;
    const options = { module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler };
    // A package is worth loading only where one of its types may be passed on as if it were a value.
    const passesOn = parsed.get(from)?.statements.some(ts.isExportDeclaration) && !specifier.startsWith("ungc/");
    return (
      resolve(specifier, from) ??
      (passesOn ? ts.resolveModuleName(specifier, from, options, ts.sys).resolvedModule?.resolvedFileName : undefined)
    );
  };
  return {
    ...ts.createCompilerHost({}),
    getSourceFile(path) {
      if (!parsed.has(path)) parsed.set(path, parse(path, ts.sys.readFile(path) ?? ""));
      return parsed.get(path);
    },
    resolveModuleNameLiterals: (literals, from) =>
      literals.map(({ text }) => {
        const path = find(text, from);
        if (path === undefined || !isTypeScript(path)) return { resolvedModule: undefined };
        return { resolvedModule: { resolvedFileName: path, extension: isDeclaration(path) ? ".d.ts" : ".ts" } };
      }),
  };
}

function respellerFor(root: string, out: string, resolve: Resolver): Respell {
  return (specifier, from) => {
    const target = resolve(specifier, from)?.replace(/\.d\.([cm]?)ts$/, ".$1js");
    if (target === undefined) return undefined;
    if (isInside(root, target)) return relativeImport(from, target);
    if (!isTypeScript(target)) return relativeImport(posix.join(out, posix.relative(root, from)), target);
    throw new InputError(`${from} imports ${target}, which is outside ${root}. Build a folder that holds both.`);
  };
}

export function emitJavaScript(project: Project, outputs: Output[], destination: Destination): JavaScript {
  const { root, config } = project;
  const inputs = new Map<string, Output>([...project.sources, ...outputs].map((file) => [file.path, file]));
  const sources = [...inputs.values()].map(({ path, text }) => parse(path, text));
  parsed = new Map(sources.map((source) => [source.fileName, source]));
  const format = formatFor(sources, destination.declared, destination.surrounding);
  const resolve = resolverFor(resolutionOf(config.options), new Set(inputs.keys()));
  for (const source of sources) {
    const isModule = (formatByName(source.fileName) ?? format) === "module";
    source.impliedNodeFormat = isModule ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS;
  }
  const program = ts.createProgram([...inputs.keys()], emitOptions(config.options, format), hostFor(resolve));
  const transformers = respellSpecifiers(respellerFor(root, destination.out, resolve));

  const files = new Map<string, string>();
  const owners = new Map<string, string>();
  for (const source of sources.filter(({ isDeclarationFile }) => !isDeclarationFile)) {
    const { path, map } = inputs.get(source.fileName)!;
    const name = posix.join(posix.dirname(path), relativeImport(path, path));
    if (owners.has(name)) throw new InputError(`${owners.get(name)} and ${path} would both become ${name}.`);
    owners.set(name, path);
    const write = (file: string, text: string): void => {
      if (!file.endsWith(".map")) return void files.set(file, text);
      const from = posix.dirname(posix.join(destination.out, posix.relative(root, path)));
      const chained = JSON.parse(map ? chainMaps(map, text) : text) as object;
      files.set(file, JSON.stringify({ ...chained, sources: [posix.relative(from, path)] }));
    };
    program.emit(source, write, undefined, false, transformers);
  }
  return { format, files };
}
