// What the code around an expression can tell of its value.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";
import { usesIn } from "./changes.js";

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
