// Finds the members of Shared classes that the project's host code replaces, as a test's spy does. Compiled code would not
// notice, so it asks the host for those.

import { ts } from "ts-morph";
import { type ClassInfo, isSubclass } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";

export interface Replacement {
  node: ts.Node;
  /** The type of the object, prototype or class that gets the new member. */
  target: ts.Type;
  /** Missing if the types do not say. */
  names?: string[];
  /** It only assigns, which replaces a method and sets anything else. */
  assigns: boolean;
  onPrototype: boolean;
}

/** Functions that take an object and a key, in JavaScript and in the usual test libraries. */
const REDEFINING =
  /(^|\.)(defineProperty|spyOn|spy|stub|replace(Property|Getter|Setter)?)$|\bmock\.(method|getter|setter|property)$/;

function namesFor({ checker }: Unit, key: ts.Expression): string[] | undefined {
  if (/^Symbol\./.test(key.getText())) return [key.getText()];
  const type = checker.getTypeAtLocation(syntax.unwrap(key));
  const parts = type.isUnion() ? type.types : [type];
  if (parts.every((part) => part.isStringLiteral())) return parts.map(({ value }) => value);
  return type.flags & (ts.TypeFlags.NumberLike | ts.TypeFlags.ESSymbolLike) ? [] : undefined;
}

function replacementsBy(unit: Unit, node: ts.Node): Replacement[] {
  const { checker } = unit;
  const on = (object: ts.Expression, names: string[] | undefined, assigns: boolean): Replacement => {
    const inner = syntax.unwrap(object);
    const target = checker.getTypeAtLocation(inner).getNonNullableType();
    return { node, target, names, assigns, onPrototype: /prototype/i.test(inner.getText()) };
  };
  if (!ts.isCallExpression(node)) {
    return syntax.targetsAssignedBy(node).flatMap((place) => {
      if (ts.isElementAccessExpression(place))
        return [on(place.expression, namesFor(unit, place.argumentExpression), true)];
      const isMethod = ts.isPropertyAccessExpression(place) && methodNames(unit).has(place.name.text);
      return isMethod ? [on(place.expression, [place.name.text], true)] : [];
    });
  }
  const [object, second, ...rest] = node.arguments;
  if (second === undefined || !(ts.isIdentifier(node.expression) || ts.isPropertyAccessExpression(node.expression)))
    return [];
  const callee = node.expression.getText();
  if (/^Object\.(assign|defineProperties)$/.test(callee)) {
    const names = [second, ...rest].flatMap((from) =>
      checker
        .getTypeAtLocation(from)
        .getProperties()
        .map(({ name }) => name),
    );
    return [on(object, names, callee === "Object.assign")];
  }
  if (callee === "Reflect.set") return [on(object, namesFor(unit, second), true)];
  if (REDEFINING.test(callee)) return [on(object, namesFor(unit, second), false)];
  // A helper of the project's, such as `wrap(Queue.prototype, "push")`.
  const isNamed = ts.isStringLiteralLike(second) && /\.prototype$/.test(syntax.unwrap(object).getText());
  return isNamed && syntax.functionOf(syntax.symbolOf(checker, node.expression))
    ? [on(object, [second.text], true)]
    : [];
}

const methodNames = (unit: Unit): Set<string> =>
  unit.remember(
    methodNames,
    () => new Set(unit.classes.flatMap(({ node }) => node.members.filter(ts.isMethodDeclaration).map(syntax.nameOf))),
  );

const replacementsIn = (unit: Unit): Replacement[] =>
  unit.remember(replacementsIn, () => {
    const found: Replacement[] = [];
    for (const source of unit.isKernel ? [] : unit.sources)
      syntax.visit(source, (node) => {
        found.push(...replacementsBy(unit, node));
        // Shared code is refused if it replaces anything.
        return !unit.classOf.has(node.parent) || syntax.isStatic(node) || syntax.isHostMember(node);
      });
    return found;
  });

function mayReach(unit: Unit, { target, names }: Replacement, info: ClassInfo, isStatic: boolean): boolean {
  const { checker } = unit;
  return (target.isUnion() ? target.types : [target]).some((part) => {
    const type = checker.getBaseConstraintOfType(part) ?? part;
    const other = unit.classOf.get(type.getSymbol()?.valueDeclaration as ts.Node);
    const isClass = type.getConstructSignatures().length > 0;
    if (other) return isClass === isStatic && (isSubclass(other, info) || isSubclass(info, other));
    // An interface, or `any`.
    if (isStatic || names === undefined || type.getSymbol()?.valueDeclaration) return false;
    return checker.isTypeAssignableTo(checker.getTypeAtLocation(info.node), type);
  });
}

/** The places that may replace a method, accessor or field of a Shared class. */
export function replacementsOf(unit: Unit, member: ts.Node): Replacement[] {
  const info = unit.classOf.get(ts.isParameter(member) ? member.parent.parent : member.parent);
  const name = syntax.nameOf(member as ts.NamedDeclaration);
  if (info === undefined || name.startsWith("#")) return [];
  const isField = ts.isPropertyDeclaration(member) || ts.isParameter(member);
  return replacementsIn(unit).filter(
    (it) =>
      // A computed name on one object is most likely that of a field which is being filled in.
      (it.names?.includes(name) ?? it.onPrototype) &&
      (!it.assigns || ts.isMethodDeclaration(member)) &&
      !(isField && it.onPrototype) &&
      mayReach(unit, it, info, syntax.isStatic(member)),
  );
}

/** Whether `instanceof` a class runs a function of the author's. */
export const hasOwnInstanceTest = (unit: Unit, info: ClassInfo): boolean =>
  info.node.members.some((member) => syntax.isStatic(member) && /\bhasInstance\s*\]$/.test(syntax.nameOf(member))) ||
  replacementsIn(unit).some((it) => it.names?.includes("Symbol.hasInstance") && mayReach(unit, it, info, true)) ||
  (info.base !== undefined && hasOwnInstanceTest(unit, info.base));
