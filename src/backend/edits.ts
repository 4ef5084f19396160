// Applies pieces of generated code to a source file. Only the pieces are formatted; every other byte stays as it was.

import MagicString, { type SourceMapSegment } from "magic-string";
import type { Options } from "prettier";
import type { ts } from "ts-morph";
import type { Position } from "../ir/ir.js";
import { MARK } from "./linkage.js";

export interface Edit {
  start: number;
  end: number;
  /** Unformatted. An empty piece deletes. */
  code: string;
  /** What the code is, so that it can be parsed and indented. */
  kind: "statements" | "members" | "expression";
  before?: string;
  after?: string;
}

export interface Edited {
  text: string;
  /** Decoded source map segments, for each line of the text. */
  mappings: SourceMapSegment[][];
}

/** `false` leaves code as it is. */
type Style = Options | false | undefined;

export async function format(code: string, options: Style): Promise<string> {
  if (options === false) return code;
  const [prettier, typescript, estree] = await Promise.all([
    import("prettier/standalone"),
    import("prettier/plugins/typescript"),
    import("prettier/plugins/estree"),
  ]);
  return prettier.format(code, {
    printWidth: 120,
    ...options,
    endOfLine: "lf",
    parser: "typescript",
    plugins: [typescript, estree],
    filepath: undefined,
  });
}

/** One run of the formatter serves all of a file's pieces. */
async function formatPieces(edits: Edit[], options: Style): Promise<string[]> {
  const wrap = ({ code, kind }: Edit): string => {
    const inner = `\n${MARK} from\n${code}\n${MARK} to\n`;
    return kind === "members"
      ? `class _ {${inner}}`
      : kind === "statements"
        ? `${inner}void 0;`
        : `\n${MARK} from\nvoid ${code};\n${MARK} to\nvoid 0;`;
  };
  const formatted = await format(edits.map(wrap).join("\n"), options);
  const pieces = [...formatted.matchAll(new RegExp(`^[ \\t]*${MARK} from\\n([^]*?)^[ \\t]*${MARK} to$`, "gm"))].map(
    ([, piece]) => piece.trim(),
  );
  return pieces.map((piece, index) => (edits[index].kind === "expression" ? piece.replace(/^;?void |;$/g, "") : piece));
}

export async function applyEdits(
  source: ts.SourceFile,
  edits: Edit[],
  positions: Position[],
  options: Style,
): Promise<Edited> {
  const { text } = source;
  const newline = (text.match(/\r\n/g)?.length ?? 0) * 2 > (text.match(/\n/g)?.length ?? 0) ? "\r\n" : "\n";
  const pieces = await formatPieces(edits, options);
  const edited = new MagicString(text);
  edits.forEach(({ start, end, before = "", after = "" }, index) => {
    const piece = pieces[index] && `${before}${pieces[index]}${after}`.replace(/\r?\n/g, newline);
    if (start === end) edited.appendLeft(start, piece);
    else edited.update(start, end, piece);
  });

  // A mark is a line of its own, which says where the next line came from.
  const { mappings } = edited.generateDecodedMap({ hires: "boundary" });
  const mark = new RegExp(`^[ \\t]*${MARK} at (\\d+)\\r?$`);
  const result: Edited = { text: "", mappings: [] };
  const lines: string[] = [];
  let origin: Position | undefined;
  edited
    .toString()
    .split("\n")
    .forEach((line, index) => {
      const marked = mark.exec(line);
      if (marked) return void (origin = positions[Number(marked[1])]);
      const isOwn = origin?.file === source.fileName;
      result.mappings.push(isOwn ? [[0, 0, origin!.line - 1, origin!.column - 1]] : (mappings[index] ?? []));
      lines.push(line);
      // A statement that the formatter has broken goes on until a line ends it or opens its block.
      if (/[;{}]\r?$/.test(line)) origin = undefined;
    });
  return { ...result, text: lines.join("\n") };
}
