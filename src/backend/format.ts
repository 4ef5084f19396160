// Lays out pieces of generated code with prettier, which is the slowest step of a build: so it runs once for a file,
// and only on the pieces that the last compilation did not have.

import type { Options } from "prettier";

export interface Piece {
  code: string;
  /** What the code is, so that it can be parsed and indented. */
  kind: "statements" | "members" | "expression";
}

/** Prettier's settings, or `false` to leave code that nobody reads as it is. */
export type Style = Options | false;

/** A comment that the text does not hold, so that nothing of the author's can be taken for it. */
export function markFor(text: string, stem: string): string {
  let mark = `//@${stem}`;
  while (text.includes(mark)) mark += "_";
  return mark;
}

async function prettify(code: string, options: Options): Promise<string> {
  const [prettier, babel, estree] = await Promise.all([
    import("prettier/standalone"),
    import("prettier/plugins/babel"),
    import("prettier/plugins/estree"),
  ]);
  return prettier.format(code, {
    printWidth: 120,
    ...options,
    endOfLine: "lf",
    parser: "babel-ts",
    plugins: [babel, estree],
    filepath: "piece.ts",
    requirePragma: false,
    insertPragma: false,
    rangeStart: 0,
    rangeEnd: Infinity,
  });
}

async function formatTogether(pieces: Piece[], options: Options): Promise<string[]> {
  const mark = markFor(pieces.map(({ code }) => code).join(), "piece");
  const wrap = ({ code, kind }: Piece): string => {
    const inner = `\n${mark} from\n${kind === "expression" ? `void ${code};` : code}\n${mark} to\n`;
    return kind === "members" ? `class _ extends _ {${inner}}` : `${inner}void 0;`;
  };
  const formatted = await prettify(pieces.map(wrap).join("\n"), options);
  return [...formatted.matchAll(new RegExp(`^[ \\t]*${mark} from\\n([^]*?)^[ \\t]*${mark} to$`, "gm"))].map(
    ([, text], index) => (pieces[index].kind === "expression" ? text.trim().replace(/^;?void |;$/g, "") : text.trim()),
  );
}

let latest = new Map<string, string>();

/** One for each compilation. */
export class Formatter {
  private readonly earlier = latest;
  private readonly known = (latest = new Map<string, string>());

  async format(pieces: Piece[], style: Style): Promise<string[]> {
    if (style === false) return pieces.map(({ code }) => code);
    const prefix = JSON.stringify(style);
    const keyOf = ({ code, kind }: Piece): string => `${prefix}${kind}${code}`;
    const missing = pieces.filter((piece) => {
      const text = piece.code === "" ? "" : this.earlier.get(keyOf(piece));
      if (text !== undefined) this.known.set(keyOf(piece), text);
      return text === undefined;
    });
    const texts = missing.length > 0 ? await formatTogether(missing, style) : [];
    missing.forEach((piece, index) => this.known.set(keyOf(piece), texts[index]));
    return pieces.map((piece) => this.known.get(keyOf(piece))!);
  }
}
