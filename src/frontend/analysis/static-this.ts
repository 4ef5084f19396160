// In a static method, `this` is the class that the method was called on. Compiled code takes it for the declaring class.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";

function isDerivedFrom({ checker }: Unit, node: ts.ClassLikeDeclaration, base: ts.ClassLikeDeclaration): boolean {
  const seen = new Set([checker.getTypeAtLocation(node)]);
  for (const type of seen) {
    const declared = type.getSymbol() ? checker.getDeclaredTypeOfSymbol(type.getSymbol()!) : type;
    for (const above of type.isIntersection() ? type.types : (declared.getBaseTypes() ?? [])) seen.add(above);
  }
  return node !== base && [...seen].some((type) => type.getSymbol()?.valueDeclaration === base);
}

/** Whether a static member of a class is used other than by a plain call or read on that class. */
function isReachedOtherwise({ checker }: Unit, node: ts.Node, owner: ts.ClassLikeDeclaration): boolean {
  if (!ts.isPropertyAccessExpression(node) && !ts.isElementAccessExpression(node)) return false;
  const member = syntax.symbolOf(checker, node)?.valueDeclaration;
  if (member?.parent !== owner || !syntax.isStatic(member) || ts.isPropertyDeclaration(member)) return false;
  const isPlain = ts.isAccessor(member) || (ts.isCallExpression(node.parent) && node.parent.expression === node);
  const receiver = syntax.unwrap(node.expression);
  const isOnOwner = ts.isIdentifier(receiver)
    ? syntax.symbolOf(checker, receiver)?.valueDeclaration === owner
    : receiver.kind === ts.SyntaxKind.ThisKeyword && ts.findAncestor(node, ts.isClassLike) === owner;
  return !isPlain || !isOnOwner;
}

/** Whether a static method of a class may run with a subclass for `this`, in the project or outside it. */
export function mayRunOnSubclass(unit: Unit, owner: ts.ClassLikeDeclaration): boolean {
  return unit.remember(owner.members, () => {
    const subclasses: ts.ClassLikeDeclaration[] = [];
    const sources = [...unit.sources];
    for (const source of sources)
      syntax.visit(source, (node) => {
        if (ts.isClassLike(node) && node.heritageClauses && isDerivedFrom(unit, node, owner)) subclasses.push(node);
      });

    // Host code keeps the methods of a class that is not Shared, so callers outside the project get those.
    if (unit.classOf.has(owner) && subclasses.some((node) => syntax.isImportable(unit.checker, node))) return true;
    return (
      subclasses.length > 0 &&
      sources.some((source) => syntax.contains(source, (node) => isReachedOtherwise(unit, node, owner)))
    );
  });
}
