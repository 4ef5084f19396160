// Two kinds of SVG chart. They bring their own background, so they read the same on light and dark pages.

import { figure } from "./format.js";

const WIDTH = 900;
const MARGIN = 20;
const TOP = 62;
const ROW = 18;
const INK = "#1f2328";
const FAINT = "#656d76";
const RULE = "#d0d7de";
export const COLOURS = { main: "#0969da", other: "#8c959f", second: "#bc4c00" };

const escape = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const rounded = (value) => (typeof value === "number" ? Math.round(value * 10) / 10 : value);

function element(name, attributes, content = "") {
  const list = Object.entries(attributes).map(([key, value]) => ` ${key}="${rounded(value)}"`);
  return `<${name}${list.join("")}>${content}</${name}>`;
}

const text = (x, y, words, rest) => element("text", { x, y, fill: INK, ...rest }, escape(words));
const line = (x1, y1, x2, y2, stroke) => element("line", { x1, y1, x2, y2, stroke });

function page(title, note, height, parts) {
  const root = { xmlns: "http://www.w3.org/2000/svg", width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}` };
  const content = [
    element("title", {}, escape(title)),
    element("rect", { width: WIDTH, height, fill: "#fff" }),
    text(MARGIN, 28, title, { "font-size": 16, "font-weight": "bold" }),
    text(MARGIN, 46, note, { fill: FAINT }),
    ...parts,
  ];
  return `${element("svg", { ...root, "font-family": "sans-serif", "font-size": 11 }, `\n${content.join("\n")}\n`)}\n`;
}

function panel({ title, bars }, x, y, width) {
  const left = x + 98;
  const scale = (width - 98 - 56) / (Math.max(...bars.map(({ high }) => high)) || 1);
  const at = (value) => left + Math.max(value, 0) * scale;
  return [
    text(x, y + 12, title, { "font-size": 12, "font-weight": "bold" }),
    line(left, y + ROW, left, y + ROW * (bars.length + 1) + 2, RULE),
    ...bars.flatMap(({ label, median, low, high, colour }, index) => {
      const middle = y + ROW * (index + 1.5) + 1;
      return [
        text(left - 6, middle + 4, label, { "text-anchor": "end" }),
        element("rect", { x: left, y: middle - 6, width: at(median) - left, height: 12, fill: colour }),
        line(at(low), middle, at(high), middle, INK),
        text(at(high) + 4, middle + 4, figure(median), { fill: FAINT }),
      ];
    }),
  ];
}

/** A grid of panels, each with its own scale from zero. Undefined if there are no bars. */
export function barChart(title, note, allPanels, columns = 3) {
  const panels = allPanels.filter(({ bars }) => bars.length > 0);
  if (panels.length === 0) return undefined;
  const width = (WIDTH - 2 * MARGIN) / columns;
  const parts = [];
  let y = TOP;
  for (let first = 0; first < panels.length; first += columns) {
    const row = panels.slice(first, first + columns);
    parts.push(...row.flatMap((each, column) => panel(each, MARGIN + column * width, y, width)));
    y += ROW * (Math.max(...row.map(({ bars }) => bars.length)) + 2);
  }
  return page(title, note, y, parts);
}

/** Round numbers from zero to the first at or above `most`. */
function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 6));
  const step = power * [1, 2, 5, 10].find((factor) => 6 * factor * power >= most);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => Number((index * step).toPrecision(6)));
}

/** Series of `[x, y]` points, with both axes from zero. Points beyond `lastX` are left out. */
export function lineChart(title, note, lastX, series) {
  const [left, right, top, bottom] = [60, WIDTH - 130, TOP + 10, 300];
  const xs = ticks(lastX);
  const ys = ticks(Math.max(...series.flatMap(({ points }) => points.map(([, y]) => y))));
  const across = (x) => left + ((right - left) * x) / xs.at(-1);
  const up = (y) => bottom - ((bottom - top) * y) / ys.at(-1);
  return page(title, note, bottom + 36, [
    ...ys.flatMap((y) => [
      line(left, up(y), right, up(y), RULE),
      text(left - 6, up(y) + 4, String(y), { "text-anchor": "end", fill: FAINT }),
    ]),
    ...xs.map((x) => text(across(x), bottom + 18, String(x), { "text-anchor": "middle", fill: FAINT })),
    ...series.flatMap(({ label, colour, points }, index) => {
      const path = points.filter(([x]) => x <= lastX).map(([x, y]) => `${rounded(across(x))},${rounded(up(y))}`);
      return [
        element("polyline", { points: path.join(" "), fill: "none", stroke: colour, "stroke-width": 1.5 }),
        text(right + 12, top + 4 + ROW * index, label, { fill: colour, "font-weight": "bold" }),
      ];
    }),
  ]);
}
