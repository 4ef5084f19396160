// Optional chains: `a?.b.c` is undefined as a whole if `a` is null.

import type { ts } from "ts-morph";
import { when } from "../../ir/build.js";
import type { Statement } from "../../ir/ir.js";
import { type Context, undefinedValue } from "../model/context.js";
import type { Facts } from "../model/flow.js";
import type { Value } from "../model/shapes.js";
import { type Arm, arm, merge } from "../values/conversions.js";
import { knownOf } from "../values/facts.js";

export function lowerChain(context: Context, node: ts.Expression, lower: () => Value): Value {
  const outer = context.shortCircuit;
  const exits = new Map<Statement, Arm>();
  context.shortCircuit = (isAbsent) => {
    if (isAbsent.kind === "constant" && !isAbsent.value) return;
    const body: Statement[] = [];
    exits.set(context.emit(when(isAbsent, body)), { value: undefinedValue, body });
  };
  /** Whatever follows an exit becomes its `else`. */
  const nest = (body: Statement[]): Statement[] => {
    const index = body.findIndex((statement) => exits.has(statement));
    if (index < 0) return body;
    return [...body.slice(0, index), { ...body[index], else: nest(body.slice(index + 1)) } as Statement];
  };
  try {
    let defined: Facts | undefined;
    const whole = arm(context, () => {
      const value = lower();
      defined = context.flow.facts;
      return value;
    });
    const result = merge(context, [whole, ...exits.values()], node);
    for (const statement of nest(whole.body)) context.emit(statement);
    return { ...result, subject: { known: knownOf(result.shape), defined } };
  } finally {
    context.shortCircuit = outer;
  }
}
