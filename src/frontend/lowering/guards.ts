// A type guard's signature proves nothing, but its body may: `return typeof x === "number"` shows what it seems to.

import { ts } from "ts-morph";
import type { Context } from "../model/context.js";
import type { Value } from "../model/shapes.js";
import { assignsAnything, contains, type FunctionNode } from "../source/syntax.js";
import { showing } from "../values/facts.js";

function onlyResultOf({ body }: FunctionNode): ts.Expression | undefined {
  if (body === undefined || !ts.isBlock(body)) return body;
  const [first] = body.statements;
  return first && ts.isReturnStatement(first) ? first.expression : undefined;
}

/** Gives the result of a call of `guard` the facts that its body shows about the arguments. */
export function withGuardFacts(context: Context, result: Value, guard: FunctionNode, args: Value[]): Value {
  const answer = guard.type && ts.isTypePredicateNode(guard.type) ? onlyResultOf(guard) : undefined;
  const isSimple = guard.parameters.every(
    ({ name, initializer }) => ts.isIdentifier(name) && name.text !== "this" && !initializer,
  );
  if (!answer || !isSimple || args.length < guard.parameters.length) return result;
  if (assignsAnything(answer) || contains(answer, ts.isCallOrNewExpression)) return result;
  const test = context.rehearse((scratch) => {
    guard.parameters.forEach((parameter, index) => scratch.bindings.set(parameter, args[index]));
    return scratch.test(answer);
  });
  return test ? showing(result, test) : result;
}
