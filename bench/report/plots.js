// Which plots there are, and what each shows.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_SCHEME, SCHEME_NAMES } from "../../dist/transforms/schemes.js";
import { ROWS } from "../data/rows.js";
import { entryOf, rowOf, summarise, versus } from "../statistics.js";
import { HEADLINERS, PEERS } from "../throughput/contestants.js";
import { WORKLOADS } from "../workloads.js";
import { barChart, COLOURS, lineChart } from "./charts.js";
import { threadsLabel } from "./format.js";
import { COSTS, pauseCases, threadCountsOf } from "./sections.js";

const SPREAD = "Bars are medians, and lines run from the slowest repetition to the fastest.";
const MIB = 2 ** 20;

/** The bars of the names that have a summary. */
const barsOf = (names, summaryOf, isMain) =>
  names
    .map((label) => ({ label, colour: isMain(label) ? COLOURS.main : COLOURS.other, ...summaryOf(label) }))
    .filter(({ median }) => median !== undefined);

const isDefault = (name) => name === DEFAULT_SCHEME;

const panelsOf = (names, summaryOf, isMain) =>
  WORKLOADS.map(({ name }) => ({ title: name, bars: barsOf(names, (label) => summaryOf(name, label), isMain) }));

const schemes = (results) =>
  barChart(
    "Throughput as a ratio to leak, Wasm, 2 threads",
    SPREAD,
    panelsOf(SCHEME_NAMES, (workload, name) => versus(results, workload, 2, name, "leak"), isDefault),
  );

function peers(results, threads) {
  const millions = (workload, name) => summarise(entryOf(results, workload, name, threads)?.rates.map((r) => r / 1e6));
  const panels = panelsOf([...HEADLINERS, ...PEERS.map(({ name }) => name)], millions, (name) =>
    HEADLINERS.includes(name),
  );
  return barChart(
    `Millions of operations a second, ${threadsLabel(threads)}`,
    `ungc is blue. ${SPREAD}`,
    panels.filter(({ bars }) => bars.some(({ label }) => !HEADLINERS.includes(label))),
  );
}

function realData(results) {
  const panels = [...new Set(ROWS.map(({ against }) => against))].map((against) => {
    const rows = new Map(ROWS.filter((row) => row.against === against).map((row) => [row.name, row]));
    const summaryOf = (name) => rowOf(results, rows.get(name), "plain").ratio;
    return { title: against, bars: barsOf([...rows.keys()], summaryOf, () => true) };
  });
  return barChart("The collections as a ratio to each rival, plain data", `Above 1, ungc is faster. ${SPREAD}`, panels);
}

function costs({ memory: { schemes = [] } }) {
  const panels = COSTS.map(({ title, valueOf }) => {
    const values = new Map(schemes.map((entry) => [entry.scheme, [valueOf(entry) ?? []].flat()]));
    return { title, bars: barsOf([...values.keys()], (name) => summarise(values.get(name)), isDefault) };
  });
  return barChart("What each scheme costs", "A hash table of 10,000 keys, two threads. Less is better.", panels, 2);
}

function pauses(results) {
  const panels = pauseCases(results).map(([title, found]) => ({
    title,
    bars: barsOf(
      Object.keys(found),
      (name) => summarise([found[name].slowest]),
      (name) => name === "ungc",
    ),
  }));
  return barChart(
    "The slowest write to a large map, in milliseconds",
    "While it grows and its values are replaced. Less is better.",
    panels,
  );
}

function queue({ memory: { queue } }) {
  if (queue === undefined) return undefined;
  const pointsOf = (field) => queue.samples.map((sample) => [sample.seconds, Math.max(sample[field], 0) / MIB]);
  return lineChart("Memory of a queue under circ", "MiB against seconds, two threads.", queue.seconds, [
    { label: "ever touched", colour: COLOURS.main, points: pointsOf("footprint") },
    { label: "in use", colour: COLOURS.second, points: pointsOf("bytes") },
  ]);
}

/** Writes the plots that the results have figures for, and leaves any others as they were. */
export function writePlots(results, folder, threadCounts = threadCountsOf(results)) {
  const plots = [
    ["real-data", realData(results)],
    ["pauses", pauses(results)],
    ["schemes", schemes(results)],
    ["costs", costs(results)],
    ["circ-queue", queue(results)],
    ...threadCounts.map((threads) => [`peers-${threads}`, peers(results, threads)]),
  ];
  mkdirSync(folder, { recursive: true });
  for (const [name, svg] of plots) if (svg !== undefined) writeFileSync(join(folder, `${name}.svg`), svg);
}
