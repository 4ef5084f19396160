// Names from outside the function: constants, enums, and the host's own values.

import { ts } from "ts-morph";
import { IS_BIGINT, IS_NULL } from "../../../runtime/kernel/values.js";
import { Refusal, refuse } from "../../diagnostics/diagnostic.js";
import { bool, constant, float } from "../../ir/build.js";
import { isNeverChanged } from "../analysis/changes.js";
import { shapeAt, shapeOf } from "../analysis/shapes-of-types.js";
import { booleanValue, type Context, numberValue, undefinedValue } from "../model/context.js";
import { isWithin, ofKinds, PRIMITIVES, type Shape, STRING, type Value } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";
import { callHost } from "../values/host-calls.js";

export function literalValue(context: Context, value: number | string | bigint | boolean | undefined): Value {
  if (value === undefined) return undefinedValue;
  if (typeof value === "number") return numberValue(float(value));
  if (typeof value === "boolean") return booleanValue(bool(value));
  return { shape: typeof value === "string" ? STRING : ofKinds(IS_BIGINT), leaves: [context.unit.constant(value)] };
}

export const nullValue: Value = { shape: ofKinds(IS_NULL), leaves: [constant("mixed", null)] };

export function declarationOf(context: Context, node: ts.Identifier): ts.Declaration | undefined {
  const { checker } = context.unit;
  const symbol = syntax.symbolOf(checker, node);
  return symbol?.valueDeclaration ?? symbol?.declarations?.[0];
}

/** The first name of `a.b.c`, if that is not a local. */
export function globalRoot(context: Context, expression: ts.Expression): ts.Expression | undefined {
  const node = syntax.unwrap(expression);
  if (ts.isPropertyAccessExpression(node)) return globalRoot(context, node.expression);
  if (node.kind === ts.SyntaxKind.ThisKeyword) return context.self ? undefined : node;
  return ts.isIdentifier(node) && !context.bindings.has(declarationOf(context, node)!) ? node : undefined;
}

/** Whether a path means the same in every module. */
export function isClosed(context: Context, node: ts.Expression): boolean {
  const root = globalRoot(context, node)!;
  const source = node.getSourceFile();
  return (
    context.unit.checker.getSymbolAtLocation(root)?.declarations?.every((d) => d.getSourceFile() !== source) ?? false
  );
}

/** Refuses a path that goes through a variable of the project's, since each thread would see its own. */
export function refuseModuleState(context: Context, expression: ts.Expression): void {
  const node = syntax.unwrap(expression);
  if (ts.isPropertyAccessExpression(node)) refuseModuleState(context, node.expression);
  if (node.kind === ts.SyntaxKind.ThisKeyword) refuse(node, "unsupported-syntax", "`this` here (name the class)");
  const declaration = syntax.symbolOf(context.unit.checker, node)?.valueDeclaration;
  if (
    !declaration ||
    !context.unit.sources.has(declaration.getSourceFile()) ||
    syntax.hasModifier(declaration, ts.ModifierFlags.Ambient)
  )
    return;
  const holder = ts.isBindingElement(declaration) ? ts.walkUpBindingElementsAndPatterns(declaration) : declaration;
  if (ts.findAncestor(holder.parent, ts.isFunctionLike)) refuse(node, "closure-in-shared-code");
  if (!ts.isVariableDeclaration(holder) && !ts.isPropertyDeclaration(holder)) return;
  const type = context.unit.checker.getTypeAtLocation(node);
  const made = type.getNonNullableType().getSymbol();
  const isInstance = type.getConstructSignatures().length === 0;
  if (isInstance && (syntax.apiName(made) || context.unit.classOf.has(made?.valueDeclaration as ts.Node)))
    refuse(node, "shared-object-in-module", node.getText());
  if (syntax.isPrivate(holder) && !initialiserOf(context.unit, holder))
    refuse(node, "mutable-module-state", node.getText());
  const isFixed = syntax.isConstant(holder) || syntax.hasModifier(holder, ts.ModifierFlags.Readonly);
  const isPrimitive = (type.isUnion() ? type.types : [type]).every(
    ({ flags }) => !(flags & (ts.TypeFlags.Object | ts.TypeFlags.Any)),
  );
  if (!isFixed || !(isPrimitive || isFrozen(context.unit, holder) || type.getCallSignatures().length > 0)) {
    refuse(node, "mutable-module-state", node.getText());
  }
}

/** In a static method `this` may be a subclass, with statics of its own. */
export function refuseOpenThis(context: Context, path: ts.Expression): void {
  const root = globalRoot(context, path)!;
  const member = ts.findAncestor(root, ts.isClassElement);
  if (root.kind !== ts.SyntaxKind.ThisKeyword || !member || ts.isPropertyDeclaration(member)) return;
  const info = context.unit.classOf.get(member.parent);
  if (info?.last !== info?.id)
    refuse(path, "unsupported-syntax", "`this` in a static method of a class with subclasses");
}

/** The argument of `Object.freeze(…)`, or else the expression itself. */
function thawed(expression: ts.Expression): ts.Expression {
  const node = syntax.unwrap(expression);
  return ts.isCallExpression(node) && node.expression.getText() === "Object.freeze"
    ? syntax.unwrap(node.arguments[0])
    : node;
}

const isConstAssertion = (node: ts.Expression): boolean =>
  (ts.isAsExpression(node) && ts.isConstTypeReference(node.type)) ||
  (ts.isSatisfiesExpression(node) && isConstAssertion(node.expression));

/** Whether a declaration holds a literal whose members stay as they were written. */
function isFrozen(unit: Unit, declaration: ts.VariableDeclaration | ts.PropertyDeclaration): boolean {
  const { initializer } = declaration;
  if (initializer === undefined) return false;
  if (isConstAssertion(initializer)) return true;
  const literal = thawed(initializer);
  if (!ts.isObjectLiteralExpression(literal) && !ts.isArrayLiteralExpression(literal)) return false;
  const isInner = (node: ts.Node): boolean =>
    node !== literal &&
    (ts.isObjectLiteralExpression(node) ||
      ts.isArrayLiteralExpression(node) ||
      ts.isNewExpression(node) ||
      ts.isFunctionLike(node));
  if (syntax.contains(literal, isInner)) return false;
  return (
    literal !== syntax.unwrap(initializer) || (syntax.isConstant(declaration) && isNeverChanged(unit, declaration))
  );
}

function initialiserOf(unit: Unit, declaration: ts.Node): ts.Expression | undefined {
  if (syntax.isConstant(declaration)) return declaration.initializer;
  if (ts.isPropertyDeclaration(declaration))
    return syntax.isStatic(declaration) && syntax.hasModifier(declaration, ts.ModifierFlags.Readonly)
      ? declaration.initializer
      : undefined;
  if (!ts.isPropertyAssignment(declaration)) return undefined;
  const outermost = ts.findAncestor(
    declaration,
    (node) => ts.isVariableDeclaration(node.parent) && node.parent.initializer === node,
  );
  return outermost && syntax.isConstant(outermost.parent) && isFrozen(unit, outermost.parent)
    ? declaration.initializer
    : undefined;
}

const evaluating = new Set<ts.Node>();

/** An initialiser's value, if lowering it leaves nothing to do at run time. */
export function fold(context: Context, initialiser: ts.Expression): Value | undefined {
  const isSimple = !syntax.contains(
    initialiser,
    (node) =>
      ts.isNewExpression(node) ||
      ts.isFunctionLike(node) ||
      (ts.isCallExpression(node) && !/^Math\./.test(node.getText())),
  );
  if (evaluating.has(initialiser) || !isSimple) return undefined;
  evaluating.add(initialiser);
  try {
    return context.rehearse((scratch) => {
      const { shape, leaves } = scratch.expression(initialiser);
      const isConstant = scratch.func.body.length === 0 && shape.form === "value" && leaves[0].kind === "constant";
      return isConstant ? { shape, leaves } : undefined;
    });
  } finally {
    evaluating.delete(initialiser);
  }
}

function isTable({ unit }: Context, node: ts.Expression): boolean {
  const { checker } = unit;
  const type = checker.getTypeAtLocation(node);
  if (!checker.isArrayType(type) && !checker.isTupleType(type)) return false;
  const declaration = syntax.symbolOf(checker, node)?.valueDeclaration;
  return (
    !checker.getPropertyOfType(type, "push") ||
    (!!declaration && syntax.isConstant(declaration) && isFrozen(unit, declaration))
  );
}

/** A readonly array of constants is built afresh, as a local array, wherever it is used. */
function table(context: Context, node: ts.Expression, initialiser: ts.Expression): Value | undefined {
  const { checker } = context.unit;
  const literal = thawed(initialiser);
  const type = checker.getTypeAtLocation(node);
  if (!ts.isArrayLiteralExpression(literal) || !isTable(context, node)) return undefined;
  if (!literal.elements.every((element) => fold(context, element))) return undefined;
  const element: Shape = shapeOf(context.unit, type.getNumberIndexType()!, node);
  return context.expression(literal, { form: "list", element });
}

export function lowerGlobal(context: Context, node: ts.Identifier | ts.PropertyAccessExpression): Value | undefined {
  const { unit } = context;
  const symbol = syntax.symbolOf(unit.checker, node);
  const declaration = symbol?.valueDeclaration;
  if (ts.isIdentifier(node) && node.text === "undefined") return undefinedValue;
  if (ts.isIdentifier(node) && node.text === "arguments") refuse(node, "unsupported-syntax", "`arguments`");
  if (ts.isIdentifier(node) && node.text === "globalThis") refuse(node, "unsupported-type", "typeof globalThis");
  // TypeScript has reported the name.
  if (declaration === undefined && ts.isIdentifier(node)) throw new Refusal();
  if (syntax.isBuiltIn(symbol) && isClosed(context, node)) {
    const path = syntax.textOf(node).split(".");
    const value = path.reduce<unknown>(
      (object, key) => (object as Record<string, unknown> | undefined)?.[key],
      globalThis,
    );
    if (typeof value === "number") return literalValue(context, value);
  }

  refuseOpenThis(context, node);
  const initialiser = declaration && initialiserOf(unit, declaration);
  // Another variable of the same type may hold other values.
  if (initialiser && ts.isPropertyAssignment(declaration)) refuseModuleState(context, node);
  const member = declaration && ts.isEnumMember(declaration) ? unit.checker.getConstantValue(declaration) : undefined;
  const known = member === undefined ? initialiser && fold(context, initialiser) : literalValue(context, member);
  if (known) {
    const [leaf] = known.leaves;
    const isPath = ts.isIdentifier(node) || (member !== undefined && /^[\w$.]+$/.test(node.getText()));
    const isVisible = isPath && !ts.findAncestor(node, ts.isModuleBlock);
    const alias =
      isVisible && leaf.type === "float" && node.getSourceFile().fileName === context.func.file
        ? node.getText()
        : undefined;
    return leaf.kind === "constant" && leaf.name === undefined ? { ...known, leaves: [{ ...leaf, alias }] } : known;
  }
  const elements = initialiser && table(context, node, initialiser);
  if (elements) return elements;

  // `NAME.length` is a member of a constant, not a path to one.
  if (ts.isPropertyAccessExpression(node) && isConstantValue(context, node.expression)) return undefined;
  refuseModuleState(context, node);
  if (syntax.functionOf(symbol)) refuse(node, "closure-in-shared-code");
  const result = shapeAt(unit, node);
  if (!isWithin(result, PRIMITIVES))
    refuse(node, "unsupported-type", unit.checker.typeToString(unit.checker.getTypeAtLocation(node)));
  if (declaration && syntax.isPrivate(declaration))
    refuse(node, "unsupported-syntax", "a private static field that is computed at run time");
  return callHost(context, {
    node,
    operands: [],
    text: () => syntax.textOf(node),
    result,
    closed: isClosed(context, node),
  });
}

/** Whether a global path names a primitive or a table, as opposed to a namespace, a class or a host object. */
export function isConstantValue(context: Context, node: ts.Expression): boolean {
  const { checker } = context.unit;
  const type = checker.getTypeAtLocation(node);
  return (
    isTable(context, node) ||
    (type.flags & (ts.TypeFlags.StringLike | ts.TypeFlags.NumberLike | ts.TypeFlags.BigIntLike)) !== 0
  );
}
