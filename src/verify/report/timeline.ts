// A failure in a terminal: first its calls and their results, and then as much of its steps as fits on a screen.

import { show, WAITS } from "../machine/outcomes.js";
import type { Failure, Row } from "./trace.js";

/** What the table of steps may take, so that the whole report fits on a screen. */
const MOST_LINES = 22;
const LEAST_COLUMN = 30;
/** The calls before or after the threads are cut in the middle beyond this. */
const MOST_LISTED = 12;

/** Source text must not be able to move a terminal's cursor. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}]/gu, " ");
const clip = (text: string, width: number): string => (text.length > width ? `${text.slice(0, width - 1)}…` : text);
const resultOf = ({ text }: Row): string => text.replace(/^returns /, "");

function listed(calls: string[]): string {
  const runs: [call: string, times: number][] = [];
  for (const call of calls) {
    if (runs.at(-1)?.[0] === call) runs.at(-1)![1]++;
    else runs.push([call, 1]);
  }
  const texts = runs.map(([call, times]) => (times > 1 ? `${call} (${times} times)` : call));
  const cut = runs.slice(MOST_LISTED / 2, -MOST_LISTED / 2).reduce((sum, [, times]) => sum + times, 0);
  return (cut > 1 ? texts.toSpliced(MOST_LISTED / 2, texts.length - MOST_LISTED, `${cut} more calls`) : texts).join(
    ", ",
  );
}

/** Who called what, and what came of it. */
export function callsOf({ rows, args, scenario, kind }: Failure, name: string): [who: string, calls: string][] {
  const lists = new Map<string, string[]>([
    ["before", args.length > 0 ? [`new ${name}(${args.map((it) => show(it)).join(", ")})`] : []],
  ]);
  scenario.threads.forEach((_, index) => lists.set(`thread ${index + 1}`, []));
  lists.set("after", []);
  let alone = 0;
  rows.forEach((row, index) => {
    if (row.kind !== "call") return;
    const who = row.thread > 0 ? `thread ${row.thread}` : alone++ < scenario.before.length ? "before" : "after";
    const own = rows.slice(index + 1).filter(({ thread }) => thread === row.thread);
    const end = own.find(({ kind, text }) => kind === "return" || text.startsWith("dies"));
    const isLast = own.at(-1)?.kind === "failure";
    const unfinished = kind === "deadlock" ? WAITS : kind === "no-progress" && isLast ? "never returns" : "unfinished";
    const outcome = end === undefined ? unfinished : end.kind === "return" ? resultOf(end) : "dies";
    lists
      .get(who)!
      .push(who === "before" && /^(undefined|this)$/.test(outcome) ? row.text : `${row.text} → ${outcome}`);
  });
  return [...lists].filter(([, calls]) => calls.length > 0).map(([who, calls]) => [who, listed(calls)]);
}

/** What one thread does with no other in between, within one call. */
interface Stretch {
  rows: Row[];
  isWholeCall: boolean;
}

function stretchesOf(rows: Row[]): Stretch[] {
  const runs: Row[][] = [];
  for (const row of rows.filter(({ thread }) => thread > 0)) {
    if (row.kind === "call" || runs.at(-1)?.[0].thread !== row.thread) runs.push([]);
    runs.at(-1)!.push(row);
  }
  return runs.map((run) => ({
    rows: run,
    isWholeCall: run[0].kind === "call" && run.some(({ kind }) => kind === "return"),
  }));
}

/** Each level of folding says which effects of a stretch are shown, and how many of its lines at most. */
const LEVELS: ((stretch: Stretch) => [effects: "contested" | "decisive", most: number])[] = [
  () => ["contested", Infinity],
  ({ isWholeCall }) => [isWholeCall ? "decisive" : "contested", Infinity],
  () => ["decisive", Infinity],
  ({ isWholeCall }) => ["decisive", isWholeCall ? 2 : 4],
  ({ isWholeCall }) => ["decisive", isWholeCall ? 1 : 3],
  ({ isWholeCall }) => ["decisive", isWholeCall ? 0 : 2],
  ({ isWholeCall }) => ["decisive", isWholeCall ? 0 : 1],
];

/** Whether a row stays in view at the first level. */
export const isNotable = (row: Row, next: Row | undefined, { message }: Failure): boolean => {
  if (row.kind === "line") return row.contested.length > 0 || next?.kind === "failure";
  const freed = /^frees (.*)/.exec(row.text)?.[1];
  return row.kind !== "event" || (freed ? message.includes(freed) : /^dies|in the runtime, after/.test(row.text));
};

function fold(stretch: Stretch, failure: Failure, level: number, width: number): string[] {
  const [sort, most] = LEVELS[level](stretch);
  const { rows } = stretch;
  const seen = new Set<string>();
  const isNews = (row: Row): boolean => seen.size < seen.add(`${row.where} ${row[sort]}`).size;
  const notable = rows.filter((row, index) => isNotable(row, rows[index + 1], failure));
  const lines = notable.filter(
    (row, index) =>
      row.kind === "line" && (row[sort].length > 0 || notable[index + 1]?.kind === "failure") && isNews(row),
  );
  // What matters most lies next to a switch of threads, or is a write.
  const rank = (row: Row, index: number): number =>
    stretch.isWholeCall
      ? -Number(row[sort].some((effect) => effect.includes("←")))
      : Math.min(rows[0].kind === "call" ? Infinity : index, lines.length - 1 - index);
  const kept = lines
    .map((row, index) => ({ row, rank: rank(row, index) }))
    .sort((a, b) => a.rank - b.rank)
    .slice(0, most);
  const shown = notable.filter((row) => row.kind !== "line" || kept.some((it) => it.row === row));
  if (stretch.isWholeCall && shown.length === 2) return [clip(`${shown[0].text} → ${resultOf(shown[1])}`, width)];
  return shown.flatMap((row) => {
    const lead = { call: "", line: `  ${row.where?.replace(/.*:/, "")}: `, event: "  · ", return: "  ", failure: "✗ " }[
      row.kind
    ];
    const [text, effects] = [lead + row.text, row[sort].join(", ")];
    if (effects === "") return [clip(text, width)];
    return text.length + effects.length + 3 <= width
      ? [`${text}   ${effects}`]
      : [clip(text, width), clip(`      ${effects}`, width)];
  });
}

/** It is empty if no thread has run beside another. */
export function formatSteps(failure: Failure, columns = 120): string[] {
  const headings = failure.scenario.threads.map((_, index) => `thread ${index + 1}`);
  const stretches = stretchesOf(failure.rows);
  if (stretches.length === 0) return [];
  const width = Math.max(LEAST_COLUMN, Math.floor((columns + 3) / headings.length) - 3);
  let lines: { thread: number; text: string }[] = [];
  for (let level = 0; level === 0 || (level < LEVELS.length && lines.length > MOST_LINES); level++)
    lines = stretches.flatMap((it) =>
      fold(it, failure, level, width).map((text) => ({ thread: it.rows[0].thread, text: printable(text) })),
    );
  const widths = headings.map((heading, column) =>
    Math.max(heading.length, ...lines.filter(({ thread }) => thread === column + 1).map(({ text }) => text.length)),
  );
  const join = (cells: string[]): string =>
    cells
      .map((cell, column) => cell.padEnd(widths[column]))
      .join(" │ ")
      .trimEnd();
  const body = lines.map(({ thread, text }) => join(headings.map((_, column) => (column + 1 === thread ? text : ""))));
  return [join(headings), widths.map((size) => "─".repeat(size)).join("─┼─"), ...body];
}
