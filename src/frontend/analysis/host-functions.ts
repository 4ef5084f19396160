// Which functions of the project run on the host.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";

/** Whether a function could just as well run on the host: it takes and gives only what can be copied. */
export function isOverPlainValues({ checker, implementers }: Unit, node: syntax.FunctionNode): boolean {
  const signature = checker.getSignatureFromDeclaration(node)!;
  const isPlain = (type: ts.Type, depth: number): boolean => {
    if (type.isUnionOrIntersection()) return type.types.every((part) => isPlain(part, depth));
    const constraint = type.isTypeParameter() ? checker.getBaseConstraintOfType(type) : undefined;
    if (constraint && depth <= 4) return isPlain(constraint, depth + 1);
    if (!(type.flags & ts.TypeFlags.Object) || depth > 4) return true;
    if (implementers.has(type.symbol)) return false;
    if (syntax.apiName(type.getSymbol()) || (type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class) return false;
    if (checker.isArrayType(type) || checker.isTupleType(type))
      return checker.getTypeArguments(type as ts.TypeReference).every((part) => isPlain(part, depth + 1));
    return (
      syntax.isBuiltIn(type.getSymbol()) ||
      type.getProperties().every((member) => isPlain(checker.getTypeOfSymbol(member), depth + 1))
    );
  };
  const types = [signature.getReturnType(), ...node.parameters.map((parameter) => syntax.typeAt(checker, parameter))];
  const usesCells = syntax.contains(
    node,
    (child) =>
      ts.isNewExpression(child) &&
      !isPlain(checker.getTypeAtLocation(child), 0) &&
      !!syntax.apiName(checker.getTypeAtLocation(child).getSymbol()),
  );
  return !usesCells && types.every((type) => isPlain(type, 0));
}

export const runsOnHost = (unit: Unit, node: syntax.FunctionNode): boolean =>
  unit.assumptions.hostFunctions.has(node) ||
  syntax.isHostMember(node) ||
  (syntax.hasTag(node, "host") && isOverPlainValues(unit, node));
