// The whole compiler after the front end.

import type { Scheme } from "../transforms/schemes.js";
import { type Kernel, shippedKernel } from "./frontend/kernel.js";
import type { Program } from "./frontend/program.js";
import { assertWellFormed } from "./ir/assert.js";
import { backOff } from "./ir/back-off.js";
import { callGroups, isRecursive, mapFunctions, reachableFrom } from "./ir/calls.js";
import { spreadExits } from "./ir/exits.js";
import { inline, KERNEL_BUDGET, PROGRAM_BUDGET } from "./ir/inline.js";
import { narrowCalls } from "./ir/integer-calls.js";
import type { Func } from "./ir/ir.js";
import { peelSearchLoops } from "./ir/peel.js";
import { reuseFixedReads } from "./ir/reuse.js";
import { threadJumps } from "./ir/threading.js";
import { unrollLoops } from "./ir/unroll.js";
import type { Target } from "./targets.js";

export { type Target, TARGETS } from "./targets.js";

function checked(functions: Func[], explicit: boolean): Func[] {
  for (const func of reachableFrom(functions)) assertWellFormed(func, explicit);
  return functions;
}

/** What people read: every function as its author wrote it, with memory management made explicit. */
export function makeExplicit({ functions }: Program, scheme: Scheme): Func[] {
  return checked(scheme.pass(checked(functions, false)), true);
}

/** What makes code faster and harder to read, and so is only for Wasm. */
function tune(entries: Func[]): Func[] {
  const inlined = narrowCalls(
    mapFunctions(inline(entries, PROGRAM_BUDGET), (func) => reuseFixedReads(spreadExits(threadJumps(func)))),
  );
  const peeled = peelSearchLoops(inlined);
  const recursive = new Set(callGroups(peeled).filter(isRecursive).flat());
  return mapFunctions(peeled, (func) => ({ ...backOff(func), tuned: !func.cold && !recursive.has(func) }));
}

/** The entries as a target runs them, down to intrinsics. */
export function makeExecutable(
  { entries }: Pick<Program, "entries">,
  scheme: Scheme,
  target: Target,
  kernel: Kernel = shippedKernel(),
): Func[] {
  const tuned = target === "wasm" ? tune(entries) : entries;
  const explicit = scheme.pass(checked(tuned, false));
  return checked(kernel.link(explicit, scheme.name), true);
}

export const makeTwin = (program: Pick<Program, "entries">, scheme: Scheme): Func[] =>
  mapFunctions(inline(makeExecutable(program, scheme, "wasm"), KERNEL_BUDGET), (func) =>
    threadJumps(unrollLoops(func)),
  );
