// What each scheme costs besides throughput, on Wasm.

import { schemeNamed } from "../../dist/transforms/schemes.js";
import { runScript } from "../child.js";
import { programOf } from "../programs.js";
import { LIVE_SIZES, QUEUE_SECONDS } from "../targets.js";
import { structureNamed } from "../workloads.js";

const LIVE = 10_000;
const GARBAGE_SECONDS = 1;
const REPLACEMENTS = 2_000_000;
const KILLS = 40;
/** This many replacements for each object span several cycles of Free Access. */
const TURNOVER = 5;

const tableFor = (live) => ({
  kind: "hash",
  type: "StallableTable",
  files: ["bench/memory/stallable-table", "examples/michael-list"],
  args: [2 ** Math.ceil(Math.log2(live))],
});

export async function measureMemory({ scheme: schemes, scale }, log) {
  /** Longer runs are for steadier throughput. These probes only shrink, so that `leak` cannot fill its heap. */
  const scaled = (amount) => amount * Math.min(scale, 1);

  function run(probe, scheme, settings, live = LIVE, structure = tableFor(live)) {
    const label = `${probe} probe, ${scheme}, ${live} objects`;
    log.progress(label);
    return log.attempt(label, async () => {
      const program = await programOf(structure, scheme);
      const script = new URL("probe.js", import.meta.url);
      return runScript(script, { probe, program, structure, live, ...settings }, settings.seconds);
    });
  }

  const memory = { schemes: [], large: [] };
  const replacements = Math.ceil(scaled(REPLACEMENTS));
  for (const scheme of schemes) {
    const reclaims = schemeNamed(scheme).reclaims !== "nothing";
    memory.schemes.push({
      scheme,
      garbage: reclaims ? await run("garbage", scheme, { seconds: scaled(GARBAGE_SECONDS) }) : undefined,
      pause: await run("pause", scheme, { replacements }),
      stall: await run("stall", scheme, { replacements }),
      kills: reclaims ? await run("kills", scheme, { count: scaled(KILLS) }) : undefined,
    });
  }
  for (const live of schemes.includes("free-access") ? LIVE_SIZES : []) {
    // Never scaled: a run too short for a collection would meet the memory target for nothing.
    const found = await run("pause", "free-access", { replacements: TURNOVER * live }, live);
    if (found !== undefined) memory.large.push(found);
  }
  if (schemes.includes("circ")) {
    const queue = structureNamed("queue");
    const seconds = Math.ceil(scaled(QUEUE_SECONDS));
    memory.queue = await run("history", "circ", { seconds }, queue.size, queue);
  }
  return memory;
}
