// Names from outside the function: constants, enums, and the host's own values.

import { ts } from "ts-morph";
import { IS_BIGINT, IS_NULL, IS_UNDEFINED } from "../../../runtime/kernel/values.js";
import { refuse } from "../../diagnostics/diagnostic.js";
import { bool, constant, float } from "../../ir/build.js";
import {
  follow,
  type Holder,
  isDeclaredFrozen,
  isReadonlyArray,
  isSetOnce,
  type ModuleValue,
  symbolAtEnd,
  thawed,
  treatmentOf,
} from "../analysis/module-values.js";
import { shapeAt, shapeOf } from "../analysis/shapes-of-types.js";
import { unpack } from "../builtins/array-packing.js";
import { USUAL_ELEMENTS } from "../builtins/local-arrays.js";
import { readOnce } from "../builtins/thread-constants.js";
import { booleanValue, type Context, numberValue, undefinedValue } from "../model/context.js";
import {
  describeShape,
  isWithin,
  NUMBER,
  ofKinds,
  orAbsent,
  packedShape,
  PRIMITIVES,
  type Shape,
  STRING,
  type Value,
} from "../model/shapes.js";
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

/** What is called or constructed, if it is sure to be one declaration. */
export function calleeSymbol(context: Context, callee: ts.Expression): ts.Symbol | undefined {
  const root = globalRoot(context, callee);
  if (root === undefined) return context.unit.isKernel ? symbolAtEnd(context.unit, callee) : undefined;
  if (root === syntax.unwrap(callee)) refuseUnresolved(context, root);
  return symbolAtEnd(context.unit, callee);
}

function refuseUnresolved({ unit }: Context, name: ts.Node): void {
  if (ts.isIdentifier(name) && syntax.symbolOf(unit.checker, name)?.declarations === undefined)
    refuse(name, "unresolved-type", `\`${name.text}\``);
}

const isObjectType = ({ flags }: ts.Type): boolean => (flags & (ts.TypeFlags.Object | ts.TypeFlags.Any)) !== 0;

/** Whether no function of the project changes what a constant holds, so that all threads have the same. */
function isSameEverywhere(unit: Unit, holder: Holder, type: ts.Type): boolean {
  const { checker } = unit;
  if (isDeclaredFrozen(holder) || isReadonlyArray(unit, holder)) return true;
  const isMethod = (member: ts.Symbol): boolean => checker.getTypeOfSymbol(member).getCallSignatures().length > 0;
  const isData = checker.isArrayLikeType(type) || !type.getProperties().some(isMethod);
  return isData && isSetOnce(holder) && treatmentOf(unit, holder).later === 0;
}

/** Refuses a path that goes through a variable of the project's, since each thread would see its own. */
export function refuseModuleState(context: Context, expression: ts.Expression): void {
  const { unit } = context;
  const node = syntax.unwrap(expression);
  if (ts.isPropertyAccessExpression(node)) refuseModuleState(context, node.expression);
  if (node.kind === ts.SyntaxKind.ThisKeyword) refuse(node, "unsupported-syntax", "`this` here (name the class)");
  const declaration = syntax.symbolOf(unit.checker, node)?.valueDeclaration;
  if (
    !declaration ||
    !unit.sources.has(declaration.getSourceFile()) ||
    syntax.hasModifier(declaration, ts.ModifierFlags.Ambient)
  )
    return;
  const holder = ts.isBindingElement(declaration) ? ts.walkUpBindingElementsAndPatterns(declaration) : declaration;
  if (
    !ts.isVariableDeclaration(holder) &&
    !ts.isPropertyDeclaration(holder) &&
    !ts.isParameter(holder) &&
    !ts.isFunctionDeclaration(holder)
  )
    return;
  if (ts.findAncestor(holder.parent, ts.isFunctionLike)) refuse(node, "closure-in-shared-code");
  if (ts.isFunctionDeclaration(holder) || ts.isParameter(holder)) return;
  const type = unit.checker.getTypeAtLocation(node);
  const made = type.getNonNullableType().getSymbol();
  const isClass = type.getConstructSignatures().length > 0;
  if (!isClass && (syntax.apiName(made) || unit.classOf.has(made?.valueDeclaration as ts.Node)))
    refuse(node, "shared-object-in-module", node.getText());
  const isFixed = syntax.isConstant(holder) || syntax.hasModifier(holder, ts.ModifierFlags.Readonly);
  const isCode =
    isClass ||
    type.getCallSignatures().length > 0 ||
    ((made?.flags ?? 0) & (ts.SymbolFlags.ValueModule | ts.SymbolFlags.Enum)) !== 0;
  const isPrimitive = !(type.isUnion() ? type.types : [type]).some(isObjectType);
  if (
    !isFixed ||
    (syntax.isPrivate(holder) && !isSetOnce(holder)) ||
    !(isPrimitive || isCode || isSameEverywhere(unit, holder, type))
  )
    refuse(node, "mutable-module-state", node.getText());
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
  if (evaluating.has(initialiser) || !isSimple || syntax.firstTooDeep(initialiser)) return undefined;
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
  const home = syntax.symbolOf(checker, syntax.unwrap(node))?.valueDeclaration?.getSourceFile();
  return isReadonlyArray(unit, node) || (home !== undefined && unit.sources.has(home) && !home.isDeclarationFile);
}

/** `suffix` is applied to the path on the host, with the operands. */
function readFromModule(
  context: Context,
  node: ts.Expression,
  result: Shape,
  operands: Value[] = [],
  suffix: (names: string[]) => string = () => "",
): Value {
  const isPrivate = (part: ts.Node): boolean => {
    const declaration =
      ts.isPropertyAccessExpression(part) && syntax.symbolOf(context.unit.checker, part)?.valueDeclaration;
    return !!declaration && syntax.isPrivate(declaration);
  };
  if (syntax.contains(node, isPrivate))
    refuse(node, "unsupported-syntax", "a private static field that is computed at run time");
  const text = (names: string[]): string => syntax.textOf(node) + suffix(names);
  const value = callHost(context, {
    node,
    operands,
    text,
    result: packedShape(result),
    closed: isClosed(context, node),
  });
  return unpack(context, value, result, node);
}

function elementOf({ unit }: Context, node: ts.Expression): Shape {
  const type = unit.checker.getTypeAtLocation(node);
  const element = shapeOf(unit, type.getNumberIndexType()!, node);
  return isWithin(element, PRIMITIVES) ? element : refuse(node, "unsupported-type", unit.checker.typeToString(type));
}

const isChanging = (context: Context, node: ts.Expression): boolean => {
  const { isFixed, hasFixedMembers } = follow(context.unit, node);
  return !isFixed || !hasFixedMembers();
};

/** `TABLE[index]` or `TABLE.length`, where the table may change and so has no lasting copy. */
export function readChangingTable(
  context: Context,
  node: ts.PropertyAccessExpression | ts.ElementAccessExpression,
): Value | undefined {
  const table = syntax.unwrap(node.expression);
  if (context.unit.isKernel || !globalRoot(context, table) || !isTable(context, table) || !isChanging(context, table))
    return undefined;
  if (ts.isPropertyAccessExpression(node) && node.name.text !== "length") return undefined;
  refuseModuleState(context, table);
  if (ts.isPropertyAccessExpression(node)) return readFromModule(context, table, NUMBER, [], () => ".length");
  const index = context.expression(node.argumentExpression);
  if (!isWithin(index.shape, PRIMITIVES)) refuse(node, "unsupported-syntax", "a computed member name");
  return readFromModule(
    context,
    table,
    orAbsent(elementOf(context, table), IS_UNDEFINED),
    [index],
    ([name]) => `[${name}]`,
  );
}

function lowerTable(context: Context, node: ts.Expression, { source, key }: ModuleValue): Value {
  const { unit } = context;
  const shape = unit.listOf(elementOf(context, node));
  if (isChanging(context, node)) {
    refuseModuleState(context, node);
    const { parent } = node;
    const isOnlyRead =
      ts.isForOfStatement(parent) || ts.isSpreadElement(parent) || ts.isPropertyAccessExpression(parent);
    return isOnlyRead ? readFromModule(context, node, shape) : refuse(node, "mutable-module-state", node.getText());
  }
  const literal = source && thawed(source);
  const isLiteral =
    literal && ts.isArrayLiteralExpression(literal) && literal.elements.every((element) => fold(context, element));
  const read = (inner: Context): Value =>
    isLiteral ? inner.expression(literal, shape) : readFromModule(inner, node, shape);
  // A short one is built in the frame, which takes nothing from the heap, unless its identity may matter.
  const isCompared = unit.has("compared arrays");
  if (context.isRehearsal || (isLiteral && literal.elements.length <= USUAL_ELEMENTS && !isCompared))
    return read(context);
  return { ...readOnce(context, `${key} ${shape.key}`, shape, read), borrowed: isCompared && !unit.isPlain };
}

function knownValue(
  context: Context,
  node: ts.Expression,
  { symbol, source, isFixed }: ModuleValue,
): Value | undefined {
  const declaration = symbol?.valueDeclaration;
  const member =
    declaration && ts.isEnumMember(declaration) ? context.unit.checker.getConstantValue(declaration) : undefined;
  const known = member === undefined ? isFixed && source && fold(context, source) : literalValue(context, member);
  if (!known) return undefined;
  const [leaf] = known.leaves;
  const isPath = ts.isIdentifier(node) || (member !== undefined && /^[\w$.]+$/.test(node.getText()));
  const isVisible =
    isPath && !ts.findAncestor(node, ts.isModuleBlock) && node.getSourceFile().fileName === context.func.file;
  const alias = isVisible && leaf.type === "float" ? node.getText() : undefined;
  return leaf.kind === "constant" && leaf.name === undefined ? { ...known, leaves: [{ ...leaf, alias }] } : known;
}

export function lowerGlobal(context: Context, node: ts.Identifier | ts.PropertyAccessExpression): Value | undefined {
  const { unit } = context;
  if (ts.isIdentifier(node) && node.text === "undefined") return undefinedValue;
  if (ts.isIdentifier(node) && node.text === "arguments") refuse(node, "unsupported-syntax", "`arguments`");
  if (ts.isIdentifier(node) && node.text === "globalThis") refuse(node, "unsupported-type", "typeof globalThis");
  refuseUnresolved(context, node);
  const symbol = syntax.symbolOf(unit.checker, node);
  if (syntax.isBuiltIn(symbol) && isClosed(context, node)) {
    const path = syntax.textOf(node).split(".");
    const value = path.reduce<unknown>(
      (object, key) => (object as Record<string, unknown> | undefined)?.[key],
      globalThis,
    );
    if (typeof value === "number") return literalValue(context, value);
  }
  // `NAME.length` is a member of a constant, not a path to one.
  if (ts.isPropertyAccessExpression(node) && isConstantValue(context, node.expression)) return undefined;
  refuseOpenThis(context, node);
  const found = follow(unit, node);
  const known = knownValue(context, node, found);
  if (known) return known;
  if (isTable(context, node)) return lowerTable(context, node, found);

  refuseModuleState(context, node);
  if (syntax.functionOf(symbol)) refuse(node, "closure-in-shared-code");
  const declared = symbol
    ? shapeOf(unit, unit.checker.getTypeOfSymbol(symbol), node)
    : orAbsent(shapeAt(unit, node), IS_UNDEFINED);
  const result = ts.isOptionalChain(node) ? orAbsent(declared, IS_UNDEFINED) : declared;
  if (!isWithin(result, PRIMITIVES))
    refuse(node, "unsupported-type", unit.checker.typeToString(unit.checker.getTypeAtLocation(node)));
  const read = (inner: Context): Value => readFromModule(inner, node, result);
  return found.isFixed && !context.isRehearsal
    ? readOnce(context, `${found.key} ${describeShape(result)}`, result, read)
    : read(context);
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
