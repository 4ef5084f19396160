// How heap operations become calls of a scheme's module, where all passes agree.

import { TAG } from "../runtime/kernel/words.js";
import { assign, int, kernel, op, temporary, use } from "../src/ir/build.js";
import type { Expression, Statement, StatementOf, Variable } from "../src/ir/ir.js";

export const scheme = (name: string, args: Expression[], ...targets: Variable[]): Statement =>
  kernel("scheme", name, args, targets);

export const core = (name: string, args: Expression[], ...targets: Variable[]): Statement =>
  kernel("core", name, args, targets);

/** Runs a load into the statement's targets, and takes the word apart if the cell is tagged. */
export function untag(
  { targets: [object, tag] }: StatementOf<"heap">,
  load: (word: Variable) => Statement,
): Statement[] {
  if (tag === undefined) return [load(object)];
  const word = temporary("int", "word");
  return [load(word), assign(object, op("and", use(word), int(~TAG))), assign(tag, op("and", use(word), int(TAG)))];
}

/** A heap operation that needs nothing more than its operands. */
export function direct(statement: StatementOf<"heap">): Statement[] {
  const { operation, args, targets } = statement;
  if (operation === "field" || operation === "recall") return [core("peek", args, ...targets)];
  if (operation !== "load") return [scheme(operation, args, ...targets)];
  return untag(statement, (word) => (statement.unpaired ? core("load", args, word) : scheme("load", args, word)));
}
