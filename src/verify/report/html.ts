// A report as one page, with a timeline for each failure. It has no scripts, and loads nothing.

import { describeCoverage, describeGap, type Report, setting, summarise } from "./report.js";
import { callsOf, isNotable } from "./timeline.js";
import type { Failure, Row } from "./trace.js";

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const STYLE = `
:root { color-scheme: light dark; --faint: light-dark(#59636e, #9ba7b4); --rule: light-dark(#d8dee4, #39414a); --bad: light-dark(#c0182b, #ff8590) }
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; padding: 0 1rem; max-width: 90rem }
h1 { font-size: 1.4rem } h2 { font-size: 1.15rem; margin: 2rem 0 0; color: var(--bad) }
ul, small, .event { color: var(--faint) }
code, pre, .call, .return, .effect { font: 13px/1.45 ui-monospace, monospace; overflow-wrap: anywhere }
table { border-collapse: collapse; table-layout: fixed; width: 100% }
th { position: sticky; top: 0; background: Canvas; text-align: left; box-shadow: 0 1px var(--rule) }
th:first-child { width: 14rem }
th, td { padding: 2px 10px; vertical-align: top; border-left: 3px solid transparent }
td.open { border-left-color: hsl(var(--hue) 60% 55%) }
td.busy { background: hsl(var(--hue) 60% 55% / 0.12) }
.call, .return { font-weight: 700 } .event { font-style: italic }
.failure { color: var(--bad); font-weight: 600 }
.effect { margin-left: 2.2em; color: var(--faint) }
summary { cursor: pointer } pre { white-space: pre-wrap; margin: 4px 0 4px 1em; color: var(--faint) }`;

function cellOf({ kind, text, where, effects, steps }: Row): string {
  const heading =
    kind === "line"
      ? `<code>${escape(text)}</code> <small>${escape(where!)}</small>`
      : `<span class="${kind}">${escape(text)}</span>`;
  const main =
    steps.length > 0
      ? `<details><summary>${heading}</summary><pre>${escape(steps.join("\n"))}</pre></details>`
      : heading;
  return main + effects.map((effect) => `<div class="effect">${escape(effect)}</div>`).join("");
}

/** Each row that matters stands alone. Those in between, of one thread, are one group. */
function groupsOf(failure: Failure): Row[][] {
  const groups: Row[][] = [];
  let isOpen = false;
  failure.rows.forEach((row, index, rows) => {
    const isFolded = !isNotable(row, rows[index + 1], failure);
    if (isFolded && isOpen && groups.at(-1)![0].thread === row.thread) groups.at(-1)!.push(row);
    else groups.push([row]);
    isOpen = isFolded;
  });
  return groups;
}

function timelineOf(failure: Failure, name: string): string {
  const headings = ["before and after", ...failure.scenario.threads.map((_, index) => `thread ${index + 1}`)];
  const inCall = new Set<number>();
  const rows = groupsOf(failure).map((group) => {
    const [row] = group;
    if (row.kind === "call") inCall.add(row.thread);
    const parts = group.map((part) => `<div>${cellOf(part)}</div>`).join("");
    const content =
      group.length > 1
        ? `<details><summary class="event">${group.length} steps that meet no other thread</summary>${parts}</details>`
        : parts;
    const cells = headings.map((_, thread) => {
      const classes = [inCall.has(thread) && "open", thread === row.thread && "busy"].filter(Boolean).join(" ");
      return `<td class="${classes}" style="--hue: ${(140 + thread * 75) % 360}">${thread === row.thread ? content : ""}</td>`;
    });
    if (row.kind === "return") inCall.delete(row.thread);
    return `<tr>${cells.join("")}</tr>`;
  });
  const calls = callsOf(failure, name).map(([who, text]) => `<li>${who}: <code>${escape(text)}</code></li>`);
  return `<h2>${failure.kind}, ${escape(setting(failure.scheme))}</h2>
<p>${escape(failure.message)}</p>
<ul>${calls.join("")}</ul>
<p><small>Time runs downwards. A bar marks a call in progress. Open a row to see each of its memory accesses.</small></p>
<table><thead><tr>${headings.map((heading) => `<th>${heading}</th>`).join("")}</tr></thead>
<tbody>${rows.join("\n")}</tbody></table>
<p>Run it again with <code>--replay ${escape(failure.replay)}</code></p>`;
}

export function formatHtml(report: Report): string {
  const details = [...describeCoverage(report), ...report.notes];
  const gaps = (report.branches?.gaps ?? []).map((gap) => `<li><code>${escape(describeGap(gap))}</code></li>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>ungc verify: ${escape(report.class)}</title>
<style>${STYLE}</style>
<h1>${escape(summarise(report))}</h1>
<ul>${details.map((line) => `<li>${escape(line)}</li>`).join("")}</ul>
${report.failures.map((failure) => timelineOf(failure, report.class)).join("\n")}
${gaps.length > 0 ? `<h3>Branches that were not raced</h3><ul>${gaps.join("")}</ul>` : ""}
</html>
`;
}
