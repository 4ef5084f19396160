// Counts the depth of recursion in a parameter, and throws before the engine would. The engine's own overflow could strike
// in the middle of the kernel, and Wasm cannot catch it to clean up.

import { int, offset, op, use, when } from "./build.js";
import { callGroups, isRecursive } from "./calls.js";
import type { Func, Statement, Variable } from "./ir.js";
import { localsOf, rewrite } from "./walk.js";

/** For a function with few locals. One with many counts for more, so that this many fit Node's default stack. */
export const DEEPEST_RECURSION = 3000;
const LOCALS_PER_LEVEL = 24;

/** Changes the functions in place. */
export function limitRecursion(functions: Func[], overflow: (func: Func) => Statement): void {
  const groups = callGroups(functions);
  const groupOf = new Map(groups.filter(isRecursive).flatMap((group) => group.map((func) => [func, group] as const)));
  for (const func of groups.flat()) {
    const depth: Variable = { name: "depth", type: "int" };
    const cost = 1 + Math.floor(localsOf(func).length / LOCALS_PER_LEVEL);
    func.body = rewrite(func.body, (statement) => {
      if (statement.kind !== "call" || !groupOf.has(statement.callee)) return [statement];
      const isWithin = groupOf.get(statement.callee) === groupOf.get(func);
      return [{ ...statement, args: [...statement.args, isWithin ? offset(use(depth), cost) : int(0)] }];
    });
    if (!groupOf.has(func)) continue;
    func.parameters.push(depth);
    func.body.unshift(when(op("igt", use(depth), int(DEEPEST_RECURSION)), [overflow(func)]));
  }
}
