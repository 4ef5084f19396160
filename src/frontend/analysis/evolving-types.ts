// `let previous = null` and `const found = []` have no one type: TypeScript works it out afresh at each use.

import { ts } from "ts-morph";
import { join, NEVER, type Shape } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import { isAssignment, refersTo, visit } from "../source/syntax.js";
import { seenAt } from "./shapes-of-types.js";

/** The shape that covers every use, if the declaration is of that sort and the uses say anything. */
export function evolvedShape(unit: Unit, declaration: ts.VariableDeclaration): Shape | undefined {
  const { checker } = unit;
  const { name, initializer } = declaration;
  const isArray =
    initializer !== undefined && ts.isArrayLiteralExpression(initializer) && initializer.elements.length === 0;
  const isBlank = initializer === undefined || /^(null|undefined)$/.test(initializer.getText());
  if (!ts.isIdentifier(name) || !(isArray || (isBlank && checker.getTypeAtLocation(name).flags & ts.TypeFlags.Any)))
    return undefined;
  if (!ts.isVariableStatement(declaration.parent.parent) && initializer === undefined) return undefined;
  let shape: Shape = NEVER;
  visit(ts.findAncestor(declaration, ts.isFunctionLike)!, (node) => {
    if (node === name || !refersTo(checker, node, declaration)) return;
    const { parent } = node;
    const seen = seenAt(unit, isAssignment(parent) && parent.left === node ? parent : node);
    if (seen) shape = join(shape, seen, node);
  });
  return shape === NEVER ? undefined : shape;
}
