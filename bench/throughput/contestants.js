// Who takes part, and the command that starts each one's process.

import { createRequire } from "node:module";
import { DEFAULT_SCHEME, SCHEME_NAMES, schemeNamed } from "../../dist/transforms/schemes.js";
import { nodeCommand } from "../child.js";
import { jdk, xenium } from "../peers/toolchains.js";
import { programOf } from "../programs.js";

const HOST = new URL("host.js", import.meta.url);
const ENGINES = { wasm: "wasm", ts: "js" };
export const TARGETS = Object.keys(ENGINES);
/** One scheme of each kind meets the peers, unless others are asked for. */
export const HEADLINERS = [DEFAULT_SCHEME, "hazard", "circ"];

const onNode = (adapter, settings) =>
  nodeCommand(HOST, { adapter: new URL(adapter, import.meta.url).href, ...settings });

/** Wasm is the default target, so it goes without saying. */
export const nameOf = (scheme, target) => (target === "wasm" ? scheme : `${scheme} (${target})`);

/** The TypeScript of both targets is the same, so one build serves both, and the prefill can always use Wasm. */
export const OURS = TARGETS.flatMap((target) =>
  SCHEME_NAMES.map((scheme) => {
    const onlyGrows = schemeNamed(scheme).reclaims === "nothing";
    return {
      name: nameOf(scheme, target),
      scheme,
      target,
      warmUp: 0.3,
      command: async (structure, threads) => {
        const program = await programOf(structure, scheme);
        return onNode("ungc.js", { structure, threads, program, onlyGrows, env: { UNGC_ENGINE: ENGINES[target] } });
      },
    };
  }),
);

const native = (name, kinds, warmUp, toolchain, ...args) => ({
  name,
  kinds,
  warmUp,
  toolchain,
  command: ({ kind, size, batch }, threads) => [...toolchain().command, ...args, kind, size, threads, batch],
});

const javascript = (name, kinds, rest) => ({
  name,
  kinds,
  warmUp: 0.3,
  command: (structure, threads) => onNode(`../peers/${name}.js`, { structure, threads }),
  ...rest,
});

const sharedmap = () => ({ version: `sharedmap ${createRequire(import.meta.url)("sharedmap/package.json").version}` });

export const PEERS = [
  native("jdk", ["list", "hash", "skip-list", "queue"], 1.5, jdk),
  ...["epochs", "hazard", "counts"].map((reclaimer) =>
    native(`xenium-${reclaimer}`, ["list", "hash", "queue"], 0.2, xenium, reclaimer),
  ),
  javascript("sharedmap", ["hash"], { toolchain: sharedmap }),
  javascript("message-port", ["queue"]),
  javascript("map", ["hash"], { mostThreads: 1 }),
];

export const canRun = ({ kinds, mostThreads = Infinity }, { kind }, threads) =>
  threads <= mostThreads && (kinds?.includes(kind) ?? true);
