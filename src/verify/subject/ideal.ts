// The ideal collector: every operation on a cell is one step, a DCAS too, and no address is ever used twice.

import { HEAP_FULL } from "../../../runtime/kernel/events.js";
import { ANCHOR_TARGET } from "../../../runtime/kernel/words.js";
import { untag } from "../../../transforms/calls.js";
import { type Scheme, schemeNamed } from "../../../transforms/schemes.js";
import { int, offset, op, use, when } from "../../ir/build.js";
import { mapFunctions } from "../../ir/calls.js";
import type { Expression, Statement, StatementOf, Variable } from "../../ir/ir.js";
import { rewrite } from "../../ir/walk.js";

const PLAIN_FORM: Record<string, string> = { field: "peek", recall: "peek", init: "poke", keep: "poke" };

function intrinsic(name: string, args: Expression[], ...targets: Variable[]): Statement {
  return { kind: "kernel", module: "intrinsic", name, args, targets, effect: "write", throws: name === "fail" };
}

function lower(statement: StatementOf<"heap">): Statement[] {
  const { operation, args, targets } = statement;
  if (operation === "load") return untag(statement, (word) => intrinsic("load", args, word));
  if (operation === "upgrade") return [intrinsic("load", [offset(args[0], ANCHOR_TARGET)], ...targets)];
  if (operation !== "allocate") return [intrinsic(PLAIN_FORM[operation] ?? operation, args, ...targets)];
  return [
    intrinsic("bump", args, ...targets),
    when(op("ieq", use(targets[0]), int(0)), [intrinsic("fail", [int(HEAP_FULL)])]),
  ];
}

/** The scheme that frees nothing lends it a layout and the runtime's entries. */
export const IDEAL: Scheme = {
  ...schemeNamed("leak"),
  pass: (functions) =>
    mapFunctions(functions, (func) => ({
      ...func,
      body: rewrite(func.body, (statement) => (statement.kind === "heap" ? lower(statement) : [statement])),
    })),
};
