// Deliberate bugs in the kernel and the passes, each with a scenario in which the checker must catch it.

import { assertVerified, verify } from "ungc/verify";
import { expect } from "vitest";
import { Kernel } from "../../dist/src/frontend/kernel.js";
import { mapFunctions } from "../../dist/src/ir/calls.js";
import { rewrite } from "../../dist/src/ir/walk.js";
import { schemeNamed } from "../../dist/transforms/schemes.js";
import { CYCLES } from "./cycles.js";

/** Replaces a fragment of a kernel file, which must be there exactly once. Spacing makes no difference. */
const edit = (file, fragment, replacement) => () => {
  const pattern = new RegExp(fragment.replace(/[.*+?^${}()|[\]\\]/g, "\\$&").replace(/\s+/g, "\\s+"), "g");
  let found = 0;
  const kernel = new Kernel((path, text) =>
    path === file ? text.replace(pattern, () => (found++, replacement)) : text,
  );
  if (found !== 1) throw new Error(`This mutant is out of date: runtime/${file} has "${fragment}" ${found} times`);
  return { kernel };
};

const inScheme = (fragment) => edit("schemes/free-access.ts", fragment, "");

/** Takes out each call that a scheme's pass makes to one of its module's functions. */
const omit = (name) => (schemeName) => {
  const scheme = schemeNamed(schemeName);
  const pass = (functions) => {
    let found = 0;
    const keep = (statement) =>
      statement.module === "scheme" && statement.name === name ? (found++, []) : [statement];
    const mutated = mapFunctions(scheme.pass(functions), (func) => ({ ...func, body: rewrite(func.body, keep) }));
    if (found === 0) throw new Error(`This mutant is out of date: the pass of ${schemeName} never calls ${name}`);
    return mutated;
  };
  return { scheme: { ...scheme, pass } };
};

const noCleanupIn = (method) => (schemeName) => {
  const scheme = schemeNamed(schemeName);
  const strip = (func) => (func.name.includes(`$${method}`) ? { ...func, cleanup: [] } : func);
  return { scheme: { ...scheme, pass: (functions) => mapFunctions(scheme.pass(functions), strip) } };
};

const on =
  (file, name) =>
  (before, ...threads) => ({ file, class: name, scenario: { before, threads } });
const stack = on("examples/treiber-stack.ts", "TreiberStack");
const list = on("examples/harris-list.ts", "HarrisList");
const deque = on("examples/snark.ts", "Snark");
const holder = on("test/verify/fixtures/holder.ts", "Holder");

const twoPops = stack([["push", 1]], [["pop"]], [["pop"]]);
const pushAndPop = stack([], [["push", 1]], [["pop"]]);
const popAndReuse = stack([["push", 1]], [["pop"]], [["pop"], ["push", 2]]);
const twoPushes = stack(
  [["push", 1]],
  [["push", 2]],
  [
    ["push", 3],
    ["push", 4],
  ],
);
const searchAndReuse = list(
  [
    ["add", 1],
    ["add", 2],
  ],
  [["contains", 2]],
  [
    ["remove", 1],
    ["add", 3],
  ],
);
const bothEnds = deque([["pushLeft", 1]], [["popLeft"]], [["popRight"]]);
const getAndClear = holder([["set", 1]], [["get"]], [["clear"]]);
const upgradeAndClear = holder([["set", 1]], [["isSound"]], [["clear"]]);

const UNSAFE = ["use-after-free", "double-free", "double-allocation", "not-linearizable", "duplicate-result"];
const STUCK = ["no-progress"];
const LEAKY = ["wrong-count"];

const noHelping = edit("kernel/dcas.ts", "help(cell, word);", "");
const lateIncrement = edit(
  "kernel/counting.ts",
  "retain(next); const swapped = casCell(cell, expected, next);",
  "const swapped = casCell(cell, expected, next); retain(next);",
);
const earlyDestroy = edit("kernel/counting.ts", "else undo(next);", "else { undo(next); release(expected); }");
const guard = "memory.exchange(memory.self() + READ_GUARD, countOf(word));";

const SLOW = true;

/** By scheme: what is wrong, how to make it so, where it shows, as what, and whether finding it takes long. */
const TABLE = {
  "free-access": [
    [
      "a dropped validation",
      edit("schemes/free-access.ts", "memory.load(PHASE) !== phase", "false"),
      searchAndReuse,
      UNSAFE,
    ],
    ["an unpublished pointer", omit("publish"), popAndReuse, UNSAFE],
    [
      "a stale marker",
      edit("kernel/marks.ts", "if (!isRunning(cycle)) return -1;", ""),
      CYCLES.overtaken,
      UNSAFE,
      SLOW,
    ],
    ["a CAS with no barrier", inScheme("beforeOverwriting(expected);"), CYCLES.movedByCas, UNSAFE],
    ["a store with no barrier", inScheme("beforeOverwriting(old);"), CYCLES.movedByStore, UNSAFE, SLOW],
    ["a DCAS with no barrier", inScheme("beforeOverwriting(oldA);"), CYCLES.movedByDcas, UNSAFE, SLOW],
    [
      "a store with no guard",
      inScheme("memory.exchange(memory.self() + READ_GUARD, old);"),
      CYCLES.storedLate,
      UNSAFE,
      SLOW,
    ],
    [
      "slots handed out unmarked",
      edit("kernel/sweeper.ts", "free !== 0 && partOf(stage) !== IDLE", "false"),
      CYCLES.madeMeanwhile,
      UNSAFE,
      SLOW,
    ],
    [
      "a run of which only the head is traced",
      edit("kernel/tracer.ts", "next < head + blocks &&", "false &&"),
      CYCLES.grown,
      UNSAFE,
      SLOW,
    ],
    [
      "a flag that leaves a clearing to succeed",
      edit(
        "kernel/summary.ts",
        "((bit & ~bits) | (stamp & 1)) === 0",
        "(bit & ~bits) === 0 && (bit !== 0 || (stamp & 1) === 0)",
      ),
      CYCLES.movedByCas,
      UNSAFE,
    ],
    [
      "a mark that only its maker flags",
      edit("kernel/tracer.ts", "(before & (bit << 16)) !== 0", "(before & bit) !== 0"),
      CYCLES.madeMeanwhile,
      UNSAFE,
      SLOW,
    ],
    [
      "a node cleared with no second look",
      edit("kernel/summary.ts", "if (isEmptyAt(tree, position)) clearBit", "clearBit"),
      CYCLES.judgedTwice,
      UNSAFE,
      SLOW,
    ],
    [
      "a weak load that does not shade",
      edit("kernel/weak.ts", "shade(target, stage, false);", ""),
      CYCLES.upgraded,
      UNSAFE,
      SLOW,
    ],
    [
      "a weak load that lets tracing end",
      edit("kernel/summary.ts", "touch(STAGE, 0) === stage", "loadPair(STAGE) === stage"),
      CYCLES.upgraded,
      UNSAFE,
      SLOW,
    ],
    ["a verdict that a late mark changes", edit("kernel/weak.ts", "!== asBlack(1)", "=== 0"), CYCLES.probed, UNSAFE],
    ["a DCAS that does not help", noHelping, bothEnds, STUCK],
    ["a recovery that leaves slots published", edit("kernel/registry.ts", "clearSlots();", ""), twoPops, ["leak"]],
    ["a frame that is left open", noCleanupIn("pop"), twoPops, ["leak"]],
  ],
  lfrc: [
    ["a dropped guard", edit("schemes/lfrc.ts", guard, ""), twoPops, UNSAFE],
    ["an increment after publishing", lateIncrement, pushAndPop, UNSAFE],
    ["a DCAS that does not help", noHelping, twoPops, STUCK],
  ],
  slfrc: [
    ["a dropped re-read", edit("schemes/slfrc.ts", "memory.load(cell) === word &&", ""), twoPops, UNSAFE],
    [
      "a load that accepts a count of zero",
      edit("schemes/slfrc.ts", "&& tryRetain(word)", "&& (tryRetain(word) || word === word)"),
      getAndClear,
      UNSAFE,
    ],
    ["an early destroy after a failed CAS", earlyDestroy, twoPops, UNSAFE],
  ],
  split: [
    [
      "the unsafe store",
      edit(
        "schemes/split.ts",
        "if (casPair(cell, old, holds, next, 0)) {",
        "poke(cell, next); poke(cell + 4, 0); if (old === old) {",
      ),
      getAndClear,
      [...UNSAFE, ...LEAKY],
    ],
    [
      "a failed CAS that keeps its count",
      edit("schemes/split.ts", "if (counted) change(next, -1, 0);", ""),
      twoPushes,
      LEAKY,
    ],
    [
      "an upgrade from zero",
      edit("schemes/split.ts", "if (shared === 0 && local === 0) return false;", ""),
      upgradeAndClear,
      UNSAFE,
    ],
  ],
  hazard: [
    ["a dropped protect", edit("schemes/hazard.ts", "memory.exchange(slot, untagged(word));", ""), twoPops, UNSAFE],
    [
      "a dropped re-read",
      edit("schemes/hazard.ts", "memory.load(cell) === word", "word === word"),
      popAndReuse,
      UNSAFE,
    ],
    ["an early destroy after a failed CAS", earlyDestroy, twoPops, UNSAFE],
  ],
  circ: [
    [
      "the two-addition upgrade",
      edit(
        "schemes/circ.ts",
        "if (memory.cas(object + COUNT, count, count === 0 ? 2 : count + 1)) return true;",
        "const old = memory.add(object + COUNT, 1); if (old === 0) memory.add(object + COUNT, 1); return old >= 0;",
      ),
      upgradeAndClear,
      UNSAFE,
    ],
    ["an early destroy, after one epoch", edit("kernel/epochs.ts", "2 * STEP", "STEP"), twoPops, UNSAFE],
    [
      "a release that leaves no stamp",
      edit("schemes/circ.ts", "raiseStamp(untagged(word), memory.load(EPOCH));", ""),
      getAndClear,
      UNSAFE,
    ],
  ],
};

export const mutants = Object.entries(TABLE).flatMap(([scheme, rows]) =>
  rows.map(([name, mutate, subject, kinds, isSlow = false]) => ({
    scheme,
    name,
    kinds,
    isSlow,
    /** Options for `verify`, without and with the bug. */
    healthy: { ...subject, scheme, sourceScenarios: 0, random: 0 },
    mutate: () => mutate(scheme),
  })),
);

export async function expectCaught({ healthy, mutate, kinds }) {
  const { failures } = await verify({ ...healthy, ...mutate() });
  expect(kinds).toContain(failures[0]?.kind);
  // The mutation is to blame: the shrunk scenario passes without it.
  await assertVerified({ ...healthy, scenario: failures[0].scenario });
}
