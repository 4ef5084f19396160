// Figures and tables, as Markdown that also reads well in a terminal.

export const MISSING = "–";

/** Three significant digits, and no exponent. */
export function figure(value) {
  if (value === undefined) return MISSING;
  if (value === 0 || Math.abs(value) >= 99.95) return Math.round(value).toLocaleString("en");
  return value.toLocaleString("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

/** The median, and half the range as a share of it. */
export function withSpread(summary, unit = 1) {
  if (summary === undefined) return MISSING;
  const { median, low, high } = summary;
  const spread = high > low ? ` ±${Math.round((50 * (high - low)) / median)}%` : "";
  return figure(median / unit) + spread;
}

export const mebibytes = (bytes) => (bytes === undefined ? MISSING : figure(bytes / 2 ** 20));

export const threadsLabel = (threads) => (threads === 1 ? "1 thread" : `${threads} threads`);

/** Leaves out the rows and columns that hold no figure, and is empty if all do. The first `labels` columns name a row. */
export function table(heading, allRows, labels = 1) {
  const rows = allRows.filter((row) => row.slice(labels).some((cell) => cell !== MISSING));
  if (rows.length === 0) return "";
  const columns = [...heading.keys()]
    .filter((index) => rows.some((row) => row[index] !== MISSING))
    .map((index) => {
      const [title, ...cells] = [heading, ...rows].map((row) => row[index]);
      const width = Math.max(3, title.length, ...cells.map((cell) => cell.length));
      const rule = index < labels ? "-".repeat(width) : `${"-".repeat(width - 1)}:`;
      return [title, rule, ...cells].map((cell) => (index < labels ? cell.padEnd(width) : cell.padStart(width)));
    });
  return columns[0].map((_, line) => `| ${columns.map((column) => column[line]).join(" | ")} |`).join("\n");
}

/** A table under its caption, or nothing. */
export const captioned = (caption, text) => text && `${caption}\n\n${text}`;

export const paragraphs = (texts) => texts.filter(Boolean).join("\n\n");
