// Runs the real-data rows. A repetition is many short turns of each side, so that both meet the same machine.

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Child, nodeCommand, runScript } from "../child.js";
import { jdk } from "../peers/toolchains.js";
import { Session } from "../throughput/session.js";
import { ROWS } from "./rows.js";

const TURN_SECONDS = 0.05;
const TURNS = 20;
const WARM_UP_SECONDS = { node: 0.6, java: 1.5 };
const PACKAGES = ["msgpackr", "lmdb", "sharedmap"];

const beside = (path) => new URL(path, import.meta.url);

class Side {
  #child;

  constructor(settings) {
    this.settings = settings;
  }

  async start() {
    this.#child = new Child(nodeCommand(beside("side.js"), this.settings));
    await this.#child.answer();
  }

  async warmUp() {
    for (let turn = 0; turn < 3; turn++) await this.run(undefined, WARM_UP_SECONDS.node / 3);
  }

  run(_, seconds) {
    return this.#child.ask(seconds, seconds);
  }

  async close() {
    await this.#child?.close();
  }
}

function sidesOf({ name, threads, size, structure, hasBare }, set, folder) {
  const numbers = hasBare ? [0, 1, 2] : [0, 1];
  if (structure === undefined) return numbers.map((side) => new Side({ row: name, side, set, size, threads, folder }));
  const bits = set === "plain" ? 30 : 32;
  const host = nodeCommand(beside("../throughput/host.js"), {
    adapter: beside("number-maps.js"),
    structure,
    threads,
    bits,
  });
  return [
    new Session(host, structure, WARM_UP_SECONDS.node),
    new Session(
      [...jdk().command, structure.kind, size, threads, structure.batch, bits],
      structure,
      WARM_UP_SECONDS.java,
    ),
  ];
}

/** The operations a second of each side, in each repetition. */
async function duel(row, set, { runs, scale }) {
  const folder = mkdtempSync(join(tmpdir(), "ungc-bench-"));
  const sides = sidesOf(row, set, folder);
  try {
    await Promise.all(sides.map((side) => side.start()));
    for (const side of sides) await side.warmUp();
    const turns = Math.ceil(TURNS * scale);
    const rates = sides.map(() => Array(runs).fill(0));
    for (let turn = 0; turn < turns * runs; turn++) {
      for (const [index, side] of sides.entries())
        rates[index][Math.floor(turn / turns)] += (await side.run(row.lookups, TURN_SECONDS)).rate / turns;
    }
    for (const side of sides) await side.check?.();
    return { row: row.name, set, ours: rates[0], theirs: rates[1], bare: rates[2] };
  } finally {
    await Promise.all(sides.map((side) => side.close()));
    rmSync(folder, { recursive: true });
  }
}

export async function measureData(options, log) {
  const entries = [];
  for (const name of PACKAGES)
    log.version(`${name} ${JSON.parse(readFileSync(beside(`../../node_modules/${name}/package.json`))).version}`);
  for (const row of ROWS.filter(({ name }) => options.row.includes(name))) {
    if (row.structure !== undefined) {
      const { absent, version } = (await log.attempt(row.name, jdk)) ?? {};
      if (absent !== undefined) log.skip(row.name, absent);
      if (version === undefined) continue;
      log.version(version);
    }
    for (const set of row.sets) {
      log.progress(`${row.name} on ${set} data`);
      entries.push(await log.attempt(`${row.name} on ${set} data`, () => duel(row, set, options)));
    }
  }
  return entries.filter(Boolean);
}

export function measureSizes(log) {
  log.progress("sizes");
  return log.attempt("sizes", () => runScript(beside("sizes.js"), {}, 0));
}
