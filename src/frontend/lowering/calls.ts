// Calls: of methods, helpers, built-ins, the kernel's own functions, and the host's.

import { ts } from "ts-morph";
import * as is from "../../../runtime/kernel/values.js";
import { Refusal, refuse } from "../../diagnostics/diagnostic.js";
import { coerce, temporary } from "../../ir/build.js";
import { isFresh, mayChangeArgument } from "../analysis/changes.js";
import { shapeAt } from "../analysis/shapes-of-types.js";
import {
  constructorSignature,
  declaredType,
  kernelShape,
  kernelSignature,
  signatureOf,
} from "../analysis/signatures.js";
import { pack } from "../builtins/array-packing.js";
import { callCellMethod } from "../builtins/cells.js";
import { checkedElement } from "../builtins/fixed-arrays.js";
import { listMethod } from "../builtins/local-array-methods.js";
import type { List } from "../builtins/local-arrays.js";
import { callApi, callBuiltIn, charCodeAt } from "../builtins/native-functions.js";
import { type Context, undefinedValue, valueIn } from "../model/context.js";
import * as shapes from "../model/shapes.js";
import type { CellShape, Value, ValueShape } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";
import { requirePresent } from "../values/conversions.js";
import { callHost, obstacleIn } from "../values/host-calls.js";
import { accessOf, byReceiver, isAccess, mayHave, receiverOf } from "./access.js";
import { initialiseFields } from "./fields.js";
import { globalRoot, isClosed, isConstantValue, refuseModuleState, refuseOpenThis } from "./globals.js";
import { withGuardFacts } from "./guards.js";
import { invoke } from "./invoke.js";
import { callArrayMaker } from "./literals.js";
import { type Access, callMember, lacksMethod, requireObject, someClassHas } from "./members.js";

export function argumentsOf(
  context: Context,
  node: ts.CallExpression | ts.NewExpression,
  earlier: Value[] = [],
): Value[] {
  const spread = node.arguments?.find(ts.isSpreadElement);
  if (spread) refuse(spread, "unsupported-syntax", "a spread argument");
  return context.inOrder(earlier, node.arguments ?? []);
}

function mayBeChanged(
  { unit }: Context,
  node: ts.CallExpression | ts.NewExpression,
  index: number,
  { shape }: Value,
): boolean {
  const argument = node.arguments![index];
  if (shape.form === "host" || isFresh(unit, argument)) return false;
  // Without a body to look at, only its type can promise to leave an array alone.
  const isOpaque = !syntax.functionOf(syntax.symbolOf(unit.checker, node.expression)) && ts.isCallExpression(node);
  if (isOpaque && shape.form === "list" && unit.checker.getContextualType(argument)?.getProperty("push")) return true;
  return mayChangeArgument(unit, node, index);
}

/** The host gets copies, so it may be given only what it will not change. */
export function forHost(context: Context, node: ts.CallExpression | ts.NewExpression, args: Value[]): Value[] {
  return args.map((value, index) => {
    const argument = node.arguments![index];
    const obstacle = obstacleIn(value.shape);
    if (obstacle) refuse(argument, "unsupported-syntax", `a host call with this argument: ${obstacle}`);
    if (mayBeChanged(context, node, index, value)) refuse(argument, "changed-copy", node.expression.getText());
    return pack(context, value, argument);
  });
}

function callOnHost(
  context: Context,
  node: ts.CallExpression,
  operands: Value[],
  text: (names: string[]) => string,
  closed: boolean,
): Value {
  const isDiscarded = ts.isExpressionStatement(node.parent) || ts.isVoidExpression(node.parent);
  return callHost(context, {
    node,
    operands,
    text,
    closed,
    result: isDiscarded ? undefined : shapeAt(context.unit, node),
  });
}

/** For a receiver of a kind that TypeScript has ruled out. */
function callStray(
  context: Context,
  node: ts.CallExpression,
  access: Access,
  object: Value<ValueShape>,
  args: Value[],
): Value {
  const { name } = access;
  const isShared = object.shape.kinds === is.IS_SHARED;
  if (isShared && someClassHas(context.unit, object.shape, access, "call"))
    return callMember(context, object, access, args);
  if (isShared ? name in Object.prototype : object.shape.kinds !== is.IS_ARRAY && mayHave(object, name)) {
    const operands = [object, ...forHost(context, node, args)];
    return callHost(context, { node, operands, text: methodText(name), result: shapes.UNFORESEEN, closed: true });
  }
  context.fail("TypeError", `The value has no method '${name}'`);
  return { ...undefinedValue, shape: shapes.NEVER };
}

const methodText =
  (name: string) =>
  ([self, ...rest]: string[]): string =>
    `${self}[${JSON.stringify(name)}](${rest.join(", ")})`;

function callMethod(context: Context, node: ts.CallExpression, access: Access, receiver: Value): Value {
  const present = requirePresent(context, receiver, access.name);
  if (present.shape.form === "list") listMethod(access.name, node);
  if (node.questionDotToken) context.shortCircuit!(lacksMethod(context, present, access));
  const [object, ...args] = argumentsOf(context, node, [present]);
  return byReceiver(
    context,
    object,
    access,
    (usual) => callUsual(context, node, access, usual, args),
    (stray) => callStray(context, node, access, stray, args),
  );
}

function callUsual(context: Context, node: ts.CallExpression, access: Access, object: Value, args: Value[]): Value {
  const { name } = access;
  // Plain data has no methods but JavaScript's own, so any other is a Shared object's.
  const isShared =
    shapes.isWithin(object.shape, is.IS_SHARED) ||
    (context.unit.classes.some((info) => shapes.mayHold(object.shape, info)) &&
      shapes.isWithin(object.shape, shapes.ANY.kinds) &&
      !syntax.isBuiltIn(syntax.symbolOf(context.unit.checker, access.node)));
  const { shape } = object;
  if (isShared) return callMember(context, requireObject(context, object, access), access, args);
  if (shape.form === "cell") return callCellMethod(context, object as Value<CellShape>, name, args, node);
  if (shape.form === "list") return listMethod(name, node)(context, object as List, args, node);
  if (shapes.isWithin(shape, is.IS_ARRAY) && name === "at")
    return checkedElement(context, object as Value<ValueShape>, args[0], node);
  if (shapes.isWithin(shape, is.IS_STRING) && name === "charCodeAt")
    return charCodeAt(context, object.leaves[0], args[0], node);
  if (!shapes.isWithin(shape, shapes.KEYS))
    refuse(node.expression, "unsupported-syntax", `\`${name}\` on \`${shapes.describeShape(shape)}\``);
  return callOnHost(context, node, [object, ...forHost(context, node, args)], methodText(name), true);
}

function callSuper(context: Context, node: ts.CallExpression): Value {
  const { base } = context.constructing!;
  if (node.parent.parent !== (context.signature!.node as ts.ConstructorDeclaration).body)
    refuse(node, "unsupported-syntax", "`super()` inside another statement");
  const args = argumentsOf(context, node);
  if (base) invoke(context, constructorSignature(context.unit, base), context.self!.leaves, args, node);
  initialiseFields(context);
  return undefinedValue;
}

function callInKernel(context: Context, node: ts.CallExpression, callee: ts.Symbol): Value {
  const { unit } = context;
  const resolve = (symbol: ts.Symbol): ts.Symbol =>
    context.signature?.specialisation?.get(symbol.valueDeclaration!) ?? symbol;
  const symbol = resolve(callee);
  const target = syntax.functionOf(symbol)!;
  const takesFunction = (index: number): boolean => ts.isFunctionTypeNode(target.parameters[index].type!);
  const args = context.inOrder(
    [],
    node.arguments.filter((_, index) => !takesFunction(index)),
  );
  if (target.getSourceFile().fileName.endsWith("/kernel/memory.ts")) {
    const result = declaredType(target.type);
    const targets = result ? [temporary(result)] : [];
    const operands = args.map(({ leaves }, index) => coerce(leaves[0], declaredType(target.parameters[index].type)!));
    context.emit({
      kind: "kernel",
      module: "intrinsic",
      name: symbol.name,
      args: operands,
      targets,
      effect: "write",
      throws: symbol.name === "fail",
    });
    return result ? valueIn(kernelShape(result), targets) : undefinedValue;
  }
  const chosen = node.arguments.flatMap((argument, index): [ts.Declaration, ts.Symbol][] =>
    takesFunction(index) ? [[target.parameters[index], resolve(syntax.symbolOf(unit.checker, argument)!)]] : [],
  );
  return invoke(context, kernelSignature(unit, target, new Map(chosen)), [], args, node);
}

function callGlobal(
  context: Context,
  node: ts.CallExpression,
  callee: ts.Expression,
  hint: shapes.Shape | undefined,
): Value {
  const { unit } = context;
  const symbol = syntax.symbolOf(unit.checker, callee);
  if (symbol?.declarations === undefined && ts.isIdentifier(callee)) throw new Refusal();
  const isBuiltIn = syntax.isBuiltIn(symbol) && isClosed(context, callee);
  if (unit.isKernel && !isBuiltIn) return callInKernel(context, node, symbol!);
  const array = isBuiltIn && callArrayMaker(context, syntax.textOf(callee), node, hint);
  if (array) return array;
  const api = syntax.apiName(symbol);
  if (api) return callApi(context, api, argumentsOf(context, node), node);

  const target = syntax.functionOf(symbol);
  const home =
    target &&
    ts.findAncestor(target.parent, (n) => ts.isFunctionLike(n) || ts.isClassLike(n) || ts.isObjectLiteralExpression(n));
  if (home && ts.isFunctionLike(home)) refuse(callee, "closure-in-shared-code");
  const isHelper =
    target && unit.sources.has(target.getSourceFile()) && (!home || (ts.isClassLike(home) && syntax.isStatic(target)));
  if (isHelper && !unit.assumptions.hostFunctions.has(target) && !syntax.isHostMember(target)) {
    refuseOpenThis(context, callee);
    const args = argumentsOf(context, node);
    return withGuardFacts(context, invoke(context, helperSignature(context, target), [], args, node), target, args);
  }
  if (!isHelper) refuseModuleState(context, callee);
  else if (syntax.isPrivate(target as ts.NamedDeclaration))
    refuse(callee, "host-member-in-shared-code", syntax.nameOf(target));
  const args = argumentsOf(context, node);
  const path = syntax.textOf(callee);
  const native = isBuiltIn ? callBuiltIn(context, path, args, node) : undefined;
  const call = `${path}${node.questionDotToken ? "?." : ""}`;
  return (
    native ??
    callOnHost(
      context,
      node,
      forHost(context, node, args),
      (names) => `${call}(${names.join(", ")})`,
      isClosed(context, callee),
    )
  );
}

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

function helperSignature(context: Context, target: syntax.FunctionNode): ReturnType<typeof signatureOf> {
  const { unit } = context;
  const { length } = unit.diagnostics;
  try {
    return signatureOf(unit, target);
  } catch (error) {
    if (error instanceof Refusal && isOverPlainValues(unit, target)) {
      unit.assumptions.hostFunctions.add(target);
      unit.diagnostics.length = length;
    }
    throw error;
  }
}

export function lowerCall(context: Context, node: ts.CallExpression, hint: shapes.Shape | undefined): Value {
  const callee = syntax.unwrap(node.expression);
  if (callee.kind === ts.SyntaxKind.SuperKeyword) return callSuper(context, node);
  if (callee.kind === ts.SyntaxKind.ImportKeyword) refuse(node, "suspension-in-shared-code", "`import()`");
  const isCallback = ts.isIdentifier(callee) && context.unit.isKernel;
  const onConstant =
    ts.isPropertyAccessExpression(callee) && !context.unit.isKernel && isConstantValue(context, callee.expression);
  if (isCallback || (globalRoot(context, callee) && !onConstant)) return callGlobal(context, node, callee, hint);
  if (ts.isOptionalChain(callee) && ts.isParenthesizedExpression(node.expression))
    refuse(callee, "unsupported-syntax", "a call of an optional chain in parentheses");
  const access = isAccess(callee) ? accessOf(callee) : undefined;
  if (access)
    return callMethod(
      context,
      node,
      access,
      receiverOf(context, callee as ts.PropertyAccessExpression, access.name === "fill" ? hint : undefined),
    );
  const [callback, ...args] = argumentsOf(context, node, [requirePresent(context, receiverOf(context, node), "call")]);
  if (callback.shape.form !== "host") refuse(callee, "closure-in-shared-code");
  return callOnHost(
    context,
    node,
    [callback, ...forHost(context, node, args)],
    ([self, ...rest]) => `${self}(${rest.join(", ")})`,
    true,
  );
}
