// What the code around an expression can tell of its value.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";
import { calleesOf, functionAt, isBuiltInCall, usesIn } from "./changes.js";

const { TypeFlags } = ts;

/** The node with the parentheses and assertions around it. */
function wrapped(node: ts.Node): ts.Node {
  const { parent } = node;
  return ts.isExpression(parent) && syntax.unwrap(parent) !== parent ? wrapped(parent) : node;
}

/** The other side, if the node is one side of `===` or `!==`. */
function comparedWith(node: ts.Node): ts.Expression | undefined {
  const { parent } = node;
  if (!ts.isBinaryExpression(parent) || !/^[=!]==$/.test(parent.operatorToken.getText())) return undefined;
  return parent.left === node ? parent.right : parent.left;
}

/** Whether the code would do the same with a function as with undefined. */
export function takesFunctionsForUndefined(unit: Unit, expression: ts.Node): boolean {
  const isPrimitive = (node: ts.Node): boolean => {
    const type = unit.checker.getTypeAtLocation(node);
    const kinds = TypeFlags.StringLike | TypeFlags.NumberLike | TypeFlags.BigIntLike | TypeFlags.BooleanLike;
    return (type.isUnion() ? type.types : [type]).every(({ flags }) => flags & kinds);
  };
  const node = wrapped(expression);
  const holder = ts.isBindingElement(node) ? node : node.parent;
  if (ts.isTypeOfExpression(holder)) {
    const name = comparedWith(wrapped(holder));
    return !!name && ts.isStringLiteralLike(name) && name.text !== "function" && name.text !== "undefined";
  }
  if (syntax.isConstant(holder) || (ts.isBindingElement(holder) && !holder.initializer)) {
    const uses = usesIn(unit, ts.findAncestor(holder, ts.isFunctionLike) ?? holder.getSourceFile(), holder);
    return (
      ts.isIdentifier(holder.name) && uses.every((use) => isPrimitive(use) || takesFunctionsForUndefined(unit, use))
    );
  }
  const other = comparedWith(node);
  return other !== undefined && isPrimitive(other);
}

/** What becomes of a value. `returned` means that only a caller outside the project could look at it. */
export type Fate = "dropped" | "returned" | "used";

const callsByName = (unit: Unit): Map<string, ts.CallExpression[]> =>
  unit.remember(callsByName, () => {
    const calls = new Map<string, ts.CallExpression[]>();
    for (const source of unit.sources)
      syntax.visit(source, (node) => {
        if (!ts.isCallExpression(node)) return;
        const name = syntax.symbolOf(unit.checker, syntax.unwrap(node.expression))?.name ?? "";
        if (calls.get(name)?.push(node) === undefined) calls.set(name, [node]);
      });
    return calls;
  });

function fateOfResult(unit: Unit, home: ts.SignatureDeclaration, seen: Set<ts.Node>): Fate {
  // In shared code, a function that is an argument makes an array's elements.
  if (ts.isCallOrNewExpression(home.parent)) return [...seen].some(ts.isFunctionLike) ? "returned" : "used";
  if (seen.has(home)) return "returned";
  seen.add(home);
  const calls = callsByName(unit).get(syntax.nameOf(home)) ?? [];
  const isUsed = calls.some((call) => calleesOf(unit, call).includes(home) && fateOf(unit, call, seen) === "used");
  return isUsed ? "used" : "returned";
}

export function fateOf(unit: Unit, expression: ts.Node, seen = new Set<ts.Node>()): Fate {
  const node = wrapped(expression);
  const { parent } = node;
  if (ts.isExpressionStatement(parent) || ts.isVoidExpression(parent)) return "dropped";
  if (ts.isForStatement(parent)) return parent.condition === node ? "used" : "dropped";
  if (ts.isConditionalExpression(parent)) return parent.condition === node ? "used" : fateOf(unit, parent, seen);
  if (ts.isReturnStatement(parent) || ts.isArrowFunction(parent))
    return fateOfResult(unit, ts.findAncestor(parent, ts.isFunctionLike)!, seen);
  if (ts.isVariableDeclaration(parent) && ts.isIdentifier(parent.name) && ts.findAncestor(parent, ts.isFunctionLike)) {
    if (seen.has(parent)) return "returned";
    const uses = usesIn(unit, ts.findAncestor(parent, ts.isFunctionLike)!, parent);
    return uses.some((use) => fateOf(unit, use, seen.add(parent)) === "used") ? "used" : "returned";
  }
  if (!ts.isBinaryExpression(parent)) return "used";
  const operator = parent.operatorToken.getText();
  if (parent.left === node) return operator === "," ? "dropped" : "used";
  return [",", "&&", "||", "??"].includes(operator) ? fateOf(unit, parent, seen) : "used";
}

/** The fate of what a host call gives although its type is `void`, which promises nothing. */
export function fateOfVoid(unit: Unit, call: ts.CallExpression): Fate {
  const type = unit.checker.getTypeAtLocation(call);
  const parts = type.isUnion() ? type.types : [type];
  const isVoid =
    parts.every(({ flags }) => flags & TypeFlags.VoidLike) && parts.some(({ flags }) => flags & TypeFlags.Void);
  if (!isVoid || isBuiltInCall(unit, call)) return "dropped";
  const callee = functionAt(unit, call.expression);
  const isSilent = callee?.body && !ts.isMethodDeclaration(callee) && syntax.resultsOf(callee.body).length === 0;
  return isSilent ? "dropped" : fateOf(unit, call);
}
