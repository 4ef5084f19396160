// Bytes allocated on the JavaScript heap for each numeric operation, on Wasm.

import { DEFAULT_SCHEME } from "../../dist/transforms/schemes.js";
import { runScript } from "../child.js";
import { programOf } from "../programs.js";
import { NUMBERS } from "../targets.js";
import { WORKLOADS } from "../workloads.js";

/** The call boundary is the same under every scheme, so two structures are enough for all but the default. */
const UNDER_EVERY_SCHEME = ["hash", "queue"];

export async function measureAllocation(options, log) {
  const chosen = WORKLOADS.filter(({ name }) => options.workload.includes(name));
  const results = [];
  for (const [kind, structure] of new Map(chosen.map(({ structure }) => [structure.kind, structure]))) {
    for (const scheme of options.scheme) {
      if (scheme !== DEFAULT_SCHEME && !UNDER_EVERY_SCHEME.includes(kind)) continue;
      const label = `allocation probe, ${scheme}, ${kind}`;
      log.progress(label);
      await log.attempt(label, async () => {
        const program = await programOf(structure, scheme);
        for (const numbers of NUMBERS) {
          const found = await runScript(new URL("probe.js", import.meta.url), { program, structure, numbers });
          results.push(...found.map((entry) => ({ scheme, structure: kind, numbers, ...entry })));
        }
      });
    }
  }
  return results;
}
