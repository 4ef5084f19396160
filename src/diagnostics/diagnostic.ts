import type { ts } from "ts-morph";
import type { Position } from "../ir/ir.js";
import { CATALOGUE, type CatalogueEntry, type Code } from "./catalogue.js";

export interface Diagnostic extends Position {
  code: Code;
  severity: "error" | "warning";
  message: string;
  fix: string;
  /** The line of source, with the place underlined. */
  frame: string;
}

export function positionAt(source: ts.SourceFile, offset: number): Position {
  const { line, character } = source.getLineAndCharacterOfPosition(offset);
  return { file: source.fileName, line: line + 1, column: character + 1 };
}

export const positionOf = (node: ts.Node): Position => positionAt(node.getSourceFile(), node.getStart());

function wordsFor(code: Code, details: string[]): Pick<Diagnostic, "code" | "severity" | "message" | "fix"> {
  const entry: CatalogueEntry = CATALOGUE[code];
  const fill = (text: string): string => text.replace(/\{(\d)\}/g, (_, index: string) => details[Number(index)]);
  return { code, severity: entry.severity ?? "error", message: fill(entry.message), fix: fill(entry.fix) };
}

const FRAME_COLUMNS = 160;

export function diagnosticAt(
  source: ts.SourceFile,
  start: number,
  width: number,
  code: Code,
  details: string[],
): Diagnostic {
  const position = positionAt(source, start);

  const from = start - Math.min(position.column - 1, FRAME_COLUMNS / 2);
  const [line] = source.text.slice(from, from + FRAME_COLUMNS).split(/[\r\n\u2028\u2029]/);
  const indent = line.slice(0, start - from).replace(/[^\t]/g, " ");
  const underline = "^".repeat(Math.max(1, Math.min(width, line.length - indent.length)));
  const gutter = String(position.line);
  return {
    ...position,
    ...wordsFor(code, details),
    frame: `${gutter} | ${line}\n${" ".repeat(gutter.length)} | ${indent}${underline}`,
  };
}

export const diagnose = (node: ts.Node, code: Code, ...details: string[]): Diagnostic =>
  diagnosticAt(node.getSourceFile(), node.getStart(), node.getWidth(), code, details);

/** Another diagnostic for the same place. */
export function restated(diagnostic: Diagnostic, code: Code, ...details: string[]): Diagnostic {
  return { ...diagnostic, ...wordsFor(code, details) };
}

/** Abandons the construct being lowered. It has no diagnostic if it only follows from an earlier one. */
export class Refusal extends Error {
  constructor(readonly diagnostic?: Diagnostic) {
    super(diagnostic?.message);
  }
}

export function refuse(node: ts.Node, code: Code, ...details: string[]): never {
  throw new Refusal(diagnose(node, code, ...details));
}

export const hasErrors = (diagnostics: Diagnostic[]): boolean =>
  diagnostics.some(({ severity }) => severity === "error");

/** In source order, one for each place and code. */
export function sorted(diagnostics: Diagnostic[]): Diagnostic[] {
  const unique = new Map(diagnostics.map((d) => [`${d.file}:${d.line}:${d.column}:${d.code}`, d]));
  return [...unique.values()].sort((a, b) =>
    a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1,
  );
}

export function formatDiagnostic(diagnostic: Diagnostic, showPath: (file: string) => string = String): string {
  const { file, line, column, severity, code, message, frame, fix } = diagnostic;
  return `${showPath(file)}:${line}:${column}: ${severity} ${code}: ${message}\n${frame.replace(/^/gm, "  ")}\n  fix: ${fix}`;
}

/** Bad input that has no place in a source file: a missing folder, an unreadable file, an output folder in the way. */
export class InputError extends Error {
  override readonly name = "InputError";
}
