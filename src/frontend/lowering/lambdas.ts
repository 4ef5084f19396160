// The function that makes an array's elements. It is no value: an arrow function is lowered in place, and a named one is called.

import { ts } from "ts-morph";
import { refuse } from "../../diagnostics/diagnostic.js";
import { signatureOf } from "../analysis/signatures.js";
import { type Context, undefinedValue } from "../model/context.js";
import type { Value } from "../model/shapes.js";
import * as syntax from "../source/syntax.js";
import { declareOrPoison, withDefault } from "./bindings.js";
import { calleeSymbol, receiverArguments } from "./globals.js";
import { invoke } from "./invoke.js";

export interface Receiver {
  /** Gets each expression that an arrow function returns, unevaluated. */
  expression(result: ts.Expression): void;
  value(result: Value): void;
  /** Whether the function may end without a `return`. */
  takesUndefined: boolean;
}

function inline(context: Context, make: ts.ArrowFunction, args: Value[], receiver: Receiver): void {
  context.beforeRepeating(make);
  make.parameters.forEach((parameter, index) => {
    if (parameter.dotDotDotToken) refuse(parameter, "unsupported-syntax", "a rest parameter");
    declareOrPoison(context, parameter, () =>
      withDefault(context, args[index] ?? undefinedValue, parameter.initializer),
    );
  });
  const { body } = make;
  if (!ts.isBlock(body)) return receiver.expression(body);
  if (syntax.contains(body, (node) => ts.isTryStatement(node) && node.finallyBlock !== undefined))
    refuse(make, "unsupported-syntax", "`finally` inside the function that makes an array's elements");
  const store = (result: ts.Expression | undefined): void =>
    result ? receiver.expression(result) : receiver.value(undefinedValue);
  const label = { name: "make" };
  const { scopes } = context;
  context.scopes = [{ kind: "lambda", store, exit: label }];
  try {
    const statements = context.nested(() => {
      context.lowerers.statement(context, body);
      if (receiver.takesUndefined) store(undefined);
      else context.fail("TypeError", "The function that makes an element ended without a result");
    });
    context.emit({ kind: "block", label, body: statements });
  } finally {
    context.scopes = scopes;
  }
}

export function applyMaker(context: Context, node: ts.Expression, args: Value[], receiver: Receiver): void {
  const { unit } = context;
  const make = syntax.unwrap(node);
  if (ts.isArrowFunction(make) && !make.modifiers?.length) return inline(context, make, args, receiver);
  const helper = syntax.functionOf(calleeSymbol(context, make));
  const isFree = helper && (!ts.isMethodDeclaration(helper) || syntax.isStatic(helper));
  if (!isFree || !unit.sources.has(helper.getSourceFile()) || ts.findAncestor(helper.parent, ts.isFunctionLike))
    refuse(make, "closure-in-shared-code");
  const signature = signatureOf(unit, helper);
  receiver.value(invoke(context, signature, receiverArguments(context, signature), args, make));
}
