// What a check found and covered, and how that reads in a terminal.

import type { Bounds, Scenario } from "../options.js";
import type { Row } from "./trace.js";
import type { FailureKind } from "../machine/violation.js";

export interface Failure {
  kind: FailureKind;
  message: string;
  /** `ideal` means that the algorithm is wrong under any collector. */
  scheme: string;
  /** After shrinking. */
  scenario: Required<Scenario>;
  rows: Row[];
  /** Pass this as `replay` to run the same execution again. */
  replay: string;
}

export interface Coverage {
  scheme: string;
  /** Scenarios that were explored to the bounds, that were chosen, and that there were to choose from. */
  explored: number;
  chosen: number;
  outOf: number;
  kills: boolean;
  schedules: number;
  states: number;
}

export interface Report {
  /** `passed` only if every chosen scenario was explored to the bounds. */
  status: "passed" | "failed" | "incomplete";
  class: string;
  methods: string[];
  bounds: Bounds;
  /** Empty for a replay. */
  coverage: Coverage[];
  failures: Failure[];
  notes: string[];
  seconds: number;
}

const count = (number: number, noun: string): string =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const setting = (scheme: string): string => (scheme === "ideal" ? "over an ideal collector" : `under ${scheme}`);

export const headingsOf = ({ scenario }: Failure): string[] => [
  "before and after",
  ...scenario.threads.map((_, index) => `thread ${index + 1}`),
];

/** Source text must not be able to move a terminal's cursor. */
const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}]/gu, " ");

function wrap(text: string, width: number, indent: string): string[] {
  const lines = [];
  let rest = printable(text);
  while (rest.length > width) {
    const space = rest.lastIndexOf(" ", width);
    const cut = space > width / 2 ? space : width;
    lines.push(rest.slice(0, cut));
    rest = indent + rest.slice(cut).trimStart();
  }
  return [...lines, rest];
}

function cellOf({ kind, text, where, effects }: Row, width: number): string[] {
  const lead = { call: "", line: `  ${where?.replace(/.*:/, "")}: `, event: "  · ", return: "  ", failure: "✗ " }[kind];
  return [
    ...wrap(lead + text, width, "    "),
    ...effects.flatMap((effect) => wrap(`      ${effect}`, width, "        ")),
  ];
}

const LEAST_COLUMN = 28;

export function formatTable(failure: Failure, columns = 120): string {
  const headings = headingsOf(failure);
  const width = Math.max(LEAST_COLUMN, Math.floor((columns - LEAST_COLUMN) / Math.max(headings.length - 1, 1)) - 3);
  const lines = failure.rows
    // Lines that only the memory manager worked on would bury the others.
    .filter(
      ({ kind, effects }, index, rows) =>
        kind !== "line" || effects.length > 0 || /event|failure/.test(rows[index + 1]?.kind),
    )
    .flatMap((row) =>
      cellOf(row, row.thread === 0 ? LEAST_COLUMN : width).map((text) => ({ thread: row.thread, text })),
    );
  const widths = headings.map((heading, column) =>
    Math.max(heading.length, ...lines.filter(({ thread }) => thread === column).map(({ text }) => text.length)),
  );
  const join = (cells: string[]): string =>
    cells
      .map((cell, column) => cell.padEnd(widths[column]))
      .join(" │ ")
      .trimEnd();
  const body = lines.map(({ thread, text }) => join(headings.map((_, column) => (column === thread ? text : ""))));
  return [join(headings), widths.map((size) => "─".repeat(size)).join("─┼─"), ...body].join("\n");
}

export function describeCoverage({ bounds: { preemptions, killPreemptions, random }, coverage }: Report): string[] {
  return coverage.map(({ scheme, explored, chosen, outOf, kills, schedules, states }) => {
    const scenarios = `${explored < chosen ? `${explored} of ` : ""}${count(chosen, "scenario")}${chosen < outOf ? ` (chosen from ${outOf.toLocaleString("en")})` : ""}`;
    const depth = `up to ${count(preemptions, "preemption")}${kills ? `, a death at any write${killPreemptions > 0 ? ` with up to ${killPreemptions}` : ""},` : ""} and ${count(random, "random schedule")} each`;
    return `${setting(scheme)}: ${scenarios}, with ${depth}; ${count(schedules, "schedule")}, ${count(states, "state")}`;
  });
}

export function summarise({ status, class: name, coverage, seconds }: Report): string {
  const verdict = {
    passed: coverage.length > 0 ? "passed within these bounds" : "does not fail in the replayed execution",
    failed: "failed",
    incomplete: "is incomplete: no failure so far, but the search ran out of budget",
  }[status];
  return `${name} ${verdict} (${seconds.toFixed(1)} s)`;
}

/** `columns` is the width that tables try to keep to. */
export function formatReport(report: Report, columns?: number): string {
  const failures = report.failures.map((failure) =>
    [
      `${failure.kind}, ${setting(failure.scheme)}: ${printable(failure.message)}`,
      formatTable(failure, columns),
      `Run it again with --replay ${failure.replay}`,
    ].join("\n\n"),
  );
  const details = [
    `calls: ${report.methods.join(", ")}`,
    ...describeCoverage(report),
    ...report.notes.map((note) => `note: ${note}`),
  ];
  return [...failures, [summarise(report), ...details.map((line) => `  ${printable(line)}`)].join("\n")].join("\n\n");
}
