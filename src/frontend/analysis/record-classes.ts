// A class that only bundles its constructor's arguments, as Java code does for want of tuples, is a record.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import { isAssignment, isPublic, isStatic, nameOf } from "../source/syntax.js";

/** `this.key = parameter;` */
function copiedBy(statement: ts.Statement): [key: string, parameter: string] | undefined {
  if (!ts.isExpressionStatement(statement) || !isAssignment(statement.expression)) return undefined;
  const { left, operatorToken, right } = statement.expression;
  const isOwn = ts.isPropertyAccessExpression(left) && left.expression.kind === ts.SyntaxKind.ThisKeyword;
  return isOwn && operatorToken.kind === ts.SyntaxKind.EqualsToken && ts.isIdentifier(right)
    ? [left.name.text, right.text]
    : undefined;
}

/** For such a class, the position of the argument that each member gets. */
export function argumentsByMember(unit: Unit, symbol: ts.Symbol | undefined): Map<string, number> | undefined {
  const node = symbol?.valueDeclaration;
  return node && ts.isClassDeclaration(node) && unit.sources.has(node.getSourceFile())
    ? membersOfRecordClass(node)
    : undefined;
}

export function membersOfRecordClass(node: ts.ClassLikeDeclaration): Map<string, number> | undefined {
  if (node.heritageClauses) return undefined;
  const [constructor, other] = node.members.filter((member) => !ts.isPropertyDeclaration(member));
  const fields = node.members.filter(ts.isPropertyDeclaration);
  if (other || !constructor || !ts.isConstructorDeclaration(constructor) || !constructor.body) return undefined;
  const { parameters, body } = constructor;
  if (fields.some((field) => field.initializer || isStatic(field) || !isPublic(field))) return undefined;
  if (parameters.some(({ initializer, dotDotDotToken }) => initializer ?? dotDotDotToken)) return undefined;
  const copies = [
    ...parameters.filter((p) => ts.isParameterPropertyDeclaration(p, constructor)).map((p) => [nameOf(p), nameOf(p)]),
    ...body.statements.map(copiedBy),
  ];
  const positions = new Map(
    copies.map((copy) => [copy?.[0] ?? "", parameters.findIndex((p) => nameOf(p) === copy?.[1])]),
  );
  return [...positions.values()].includes(-1) ? undefined : positions;
}
