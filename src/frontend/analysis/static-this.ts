// In a static method, `this` is the class that the method was called on. That may be a subclass.

import { ts } from "ts-morph";
import { type ClassInfo, isSubclass } from "../model/shapes.js";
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

/** The subclasses that a static method of a class may have for `this`, when the project or code outside it calls that. */
function subclassesAsThis(unit: Unit, owner: ts.ClassLikeDeclaration): ts.ClassLikeDeclaration[] {
  return unit.remember(owner.members, () => {
    const subclasses: ts.ClassLikeDeclaration[] = [];
    const sources = [...unit.sources];
    for (const source of sources)
      syntax.visit(source, (node) => {
        if (ts.isClassLike(node) && node.heritageClauses && isDerivedFrom(unit, node, owner)) subclasses.push(node);
      });
    // Host code keeps the methods of a class that is not Shared, so callers outside the project get those.
    const isOpen = unit.classOf.has(owner) && subclasses.some((node) => syntax.isImportable(unit.checker, node));
    const isReached = (source: ts.Node): boolean =>
      syntax.contains(source, (node) => isReachedOtherwise(unit, node, owner));
    return subclasses.length === 0 || isOpen || sources.some(isReached) ? subclasses : [];
  });
}

/** Whether `this.name`, or with no name `this` itself, may be something else than in the declaring class. */
export const dependsOnSubclass = (unit: Unit, owner: ts.ClassLikeDeclaration, name: string | undefined): boolean =>
  subclassesAsThis(unit, owner).some(
    ({ members }) => name === undefined || members.some((it) => syntax.isStatic(it) && syntax.nameOf(it) === name),
  );

/** The classes that a static member of a Shared class is compiled for, its own first, if it must tell them apart. */
export function receiversOf(unit: Unit, node: syntax.FunctionNode): ClassInfo[] | undefined {
  const owner = unit.classOf.get(node.parent);
  if (!owner || !syntax.isStatic(node)) return undefined;
  const usesThis = syntax.contains(node, ({ kind }) => kind === ts.SyntaxKind.ThisKeyword);
  if (!usesThis || subclassesAsThis(unit, owner.node).length === 0) return undefined;
  return unit.classes.filter((info) => isSubclass(info, owner));
}
