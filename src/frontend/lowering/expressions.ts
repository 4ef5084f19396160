// Lowers an expression by its kind, and narrows the result as TypeScript has.

import { ts } from "ts-morph";
import * as is from "../../../runtime/kernel/values.js";
import { refuse, Refusal } from "../../diagnostics/diagnostic.js";
import { bool, not } from "../../ir/build.js";
import type { Expression } from "../../ir/ir.js";
import { variablesIn } from "../../ir/walk.js";
import { seenAt } from "../analysis/shapes-of-types.js";
import { booleanValue, type Context, undefinedValue } from "../model/context.js";
import * as shapes from "../model/shapes.js";
import type { Shape, Value } from "../model/shapes.js";
import * as syntax from "../source/syntax.js";
import { assumeKinds, assumePresent, checkKinds, choose } from "../values/conversions.js";
import { callHost } from "../values/host-calls.js";
import { binary, KINDS_BY_TYPEOF, onHost, operatorText, typeOf, unary } from "../values/operators.js";
import { andThen, hasKind, isInstance, isTruthy, orElse } from "../values/representation.js";
import { accessOf, type AccessNode, getIndexed, getProperty, isAccess, receiverOf } from "./access.js";
import { lowerAssignment, lowerStep } from "./assignments.js";
import { lowerCall } from "./calls.js";
import { lowerNew } from "./creation.js";
import { declarationOf, globalRoot, isClosed, literalValue, lowerGlobal, nullValue } from "./globals.js";
import { lowerArrayLiteral, lowerObjectLiteral } from "./literals.js";
import { lowerChain } from "./optional-chains.js";

const { SyntaxKind } = ts;
const { NULLISH } = shapes;

/**
 * `proven` says that TypeScript's narrowing can be relied on. Otherwise kinds are checked, and null and undefined are
 * kept: JavaScript lets them travel, and complains only where they are used.
 */
function narrow(context: Context, value: Value, node: ts.Node, proven: boolean): Value {
  const { shape } = value;
  const isSettled = shape.form === "value" ? (shape.kinds & (shape.kinds - 1)) === 0 : shape.form !== "optional";
  if (context.unit.isKernel || isSettled) return value;
  const seen = seenAt(context.unit, node);
  if (seen === undefined) return value;
  const isCheckedAtOnce = isAccess(node.parent) && node.parent.expression === node && !node.parent.questionDotToken;
  if (!proven && !isCheckedAtOnce && shapes.absentKinds(shape) & ~shapes.absentKinds(seen)) context.distrust();
  if (!shapes.isValue(value))
    return proven && seen.form === shapes.present(shape).form ? assumePresent(context, value) : value;
  if (seen.form !== "value" || (seen.kinds & value.shape.kinds & ~NULLISH) === 0) return value;
  // TypeScript rules classes out by their shape, which proves nothing here.
  const dropsShared = (value.shape.kinds & ~seen.kinds & is.IS_SHARED) !== 0;
  if (!proven) return checkKinds(context, value, seen.kinds | NULLISH);
  return assumeKinds(context, dropsShared ? checkKinds(context, value, ~is.IS_SHARED) : value, seen.kinds);
}

function lowerIdentifier(context: Context, node: ts.Identifier): Value {
  const binding = context.bindings.get(declarationOf(context, node)!);
  if (binding === null) throw new Refusal();
  if (binding === undefined) return lowerGlobal(context, node)!;
  const { shape, leaves, borrowed } = binding;
  return narrow(context, { shape, leaves, borrowed }, node, context.trusting);
}

function lowerAccess(context: Context, node: AccessNode): Value {
  const global =
    ts.isPropertyAccessExpression(node) && globalRoot(context, node) ? lowerGlobal(context, node) : undefined;
  if (global) return global;
  const access = accessOf(node);
  const object = receiverOf(context, node);
  if (access === undefined) {
    const [array, position] = context.inOrder([object], [(node as ts.ElementAccessExpression).argumentExpression]);
    return narrow(context, getIndexed(context, array, position, node, node.expression), node, false);
  }
  return narrow(context, getProperty(context, object, access), node, false);
}

function lowerInstanceOf(context: Context, node: ts.BinaryExpression): Expression {
  const { unit } = context;
  const value = context.expression(node.left);
  const symbol = syntax.symbolOf(unit.checker, syntax.unwrap(node.right));
  const info = symbol?.valueDeclaration && unit.classOf.get(symbol.valueDeclaration);
  const name = syntax.apiName(symbol) ?? (syntax.isBuiltIn(symbol) ? symbol!.name : undefined);
  if (shapes.isValue(value)) {
    const kind = { Shared: is.IS_SHARED, FixedArray: is.IS_ARRAY, Uint8Array: is.IS_BYTES }[name ?? ""];
    if (info) return isInstance(context, value, [info]);
    if (kind) return hasKind(context, value, kind);
  }
  const isCaught = value.shape.form === "host";
  if (!globalRoot(context, node.right) || !(isCaught || (shapes.isWithin(value.shape, shapes.ANY.kinds) && name))) {
    refuse(node, "unsupported-syntax", "this `instanceof`");
  }
  const text = ([a]: string[]): string => `${a} instanceof ${syntax.textOf(node.right)}`;
  return callHost(context, {
    node,
    operands: [value],
    text,
    result: shapes.BOOLEAN,
    closed: isClosed(context, node.right),
  }).leaves[0];
}

/** `typeof x === "number"` needs no string. */
function lowerTypeTest(context: Context, { left, right, operatorToken }: ts.BinaryExpression): Expression | undefined {
  const operator = operatorText(operatorToken);
  const [test, name] = ts.isTypeOfExpression(left) ? [left, right] : [right, left];
  if (!/^[=!]==?$/.test(operator) || !ts.isTypeOfExpression(test) || !ts.isStringLiteralLike(name)) return undefined;
  const value = context.expression(test.expression);
  if (shapes.present(value.shape).form === "host") {
    return binary(context, operator, typeOf(context, value, test), literalValue(context, name.text), test).leaves[0];
  }
  const matches = Object.hasOwn(KINDS_BY_TYPEOF, name.text)
    ? hasKind(context, value, KINDS_BY_TYPEOF[name.text])
    : bool(false);
  return operator[0] === "=" ? matches : not(matches);
}

function lowerBinary(context: Context, node: ts.BinaryExpression, hint: Shape | undefined): Value {
  if (syntax.isAssignment(node)) return lowerAssignment(context, node);
  const operator = operatorText(node.operatorToken);
  const right = (): Value => context.expression(node.right, hint);
  if (operator === ",") return (context.expression(node.left), right());
  if (operator === "instanceof") return booleanValue(lowerInstanceOf(context, node));
  const typeTest = lowerTypeTest(context, node);
  if (typeTest) return booleanValue(typeTest);
  if (operator !== "&&" && operator !== "||" && operator !== "??") {
    const [a, b] = context.inOrder([], [node.left, node.right]);
    return binary(context, operator, a, b, node);
  }
  const evaluated = context.expression(node.left, hint);
  if (shapes.isCaught(evaluated.shape)) refuse(node, "unsupported-syntax", `\`${operator}\` on a caught error`);
  const left = {
    ...evaluated,
    leaves: evaluated.leaves.map((leaf) => (leaf.type === "bool" ? leaf : context.share(leaf))),
  };
  if (operator === "??")
    return choose(context, hasKind(context, left, NULLISH), right, () => assumePresent(context, left), node);
  const truth = isTruthy(context, left);
  const isBoolean = shapes.isWithin(left.shape, is.IS_BOOLEAN);
  if (operator === "||")
    return choose(
      context,
      truth,
      () => (isBoolean ? booleanValue(bool(true)) : assumePresent(context, left)),
      right,
      node,
    );
  const falsy = (): Value => {
    if (isBoolean) return booleanValue(bool(false));
    if (shapes.isValue(left)) return assumeKinds(context, left, shapes.PRIMITIVES);
    return left.shape.form === "optional"
      ? { shape: shapes.ofKinds(left.shape.absent), leaves: [left.leaves[0]] }
      : { ...undefinedValue, shape: shapes.NEVER };
  };
  return choose(context, truth, right, falsy, node);
}

export function lowerCondition(context: Context, expression: ts.Expression): Expression {
  const node = ts.isParenthesizedExpression(expression) ? syntax.unwrap(expression) : expression;
  if (ts.isPrefixUnaryExpression(node) && node.operator === SyntaxKind.ExclamationToken)
    return not(lowerCondition(context, node.operand));
  const operator = ts.isBinaryExpression(node) ? operatorText(node.operatorToken) : "";
  if (operator !== "&&" && operator !== "||") {
    const value = lowerExpression(context, node);
    if (!shapes.isCaught(value.shape)) return isTruthy(context, value);
    return onHost(context, node, [value], ([error]) => `!!${error}`, shapes.BOOLEAN).leaves[0];
  }
  const { left, right } = node as ts.BinaryExpression;
  return (operator === "&&" ? andThen : orElse)(context, lowerCondition(context, left), () =>
    lowerCondition(context, right),
  );
}

function lowerTemplate(context: Context, node: ts.TemplateExpression): Value {
  const operands = context.inOrder(
    [],
    node.templateSpans.map(({ expression }) => expression),
  );
  const pieces = (names: string[]): string[] =>
    node.templateSpans.flatMap(({ literal }, index) => [`String(${names[index]})`, JSON.stringify(literal.text)]);
  return onHost(
    context,
    node,
    operands,
    (names) => [JSON.stringify(node.head.text), ...pieces(names)].join(" + "),
    shapes.STRING,
  );
}

function lowerByKind(context: Context, node: ts.Expression, hint: Shape | undefined): Value {
  if (ts.isIdentifier(node)) return lowerIdentifier(context, node);
  if (ts.isNumericLiteral(node)) return literalValue(context, Number(node.text));
  if (ts.isBigIntLiteral(node)) return literalValue(context, BigInt(node.text.slice(0, -1)));
  if (ts.isStringLiteralLike(node)) return literalValue(context, node.text);
  if (ts.isParenthesizedExpression(node) || ts.isSatisfiesExpression(node) || ts.isNonNullExpression(node))
    return context.expression(node.expression, hint);
  if (ts.isAssertionExpression(node)) return narrow(context, context.expression(node.expression, hint), node, false);
  if (isAccess(node)) return lowerAccess(context, node);
  if (ts.isCallExpression(node)) return narrow(context, lowerCall(context, node, hint), node, false);
  if (ts.isNewExpression(node)) return lowerNew(context, node, hint);
  if (ts.isBinaryExpression(node)) return lowerBinary(context, node, hint);
  if (syntax.isStep(node)) return lowerStep(context, node);
  if (ts.isPrefixUnaryExpression(node)) {
    const { operator, operand } = node as ts.PrefixUnaryExpression;
    if (operator === SyntaxKind.ExclamationToken) return booleanValue(lowerCondition(context, node));
    if (operator === SyntaxKind.MinusToken && ts.isBigIntLiteral(operand))
      return literalValue(context, -BigInt(operand.text.slice(0, -1)));
    return unary(context, ts.tokenToString(operator) as "-", context.expression(operand), node);
  }
  if (ts.isConditionalExpression(node)) {
    const branch = (which: ts.Expression) => (): Value => context.expression(which, hint);
    return choose(
      context,
      lowerCondition(context, node.condition),
      branch(node.whenTrue),
      branch(node.whenFalse),
      node,
    );
  }
  if (ts.isArrayLiteralExpression(node)) return lowerArrayLiteral(context, node, hint);
  if (ts.isObjectLiteralExpression(node)) return lowerObjectLiteral(context, node, hint);
  if (ts.isTemplateExpression(node)) return lowerTemplate(context, node);
  if (ts.isTypeOfExpression(node)) return typeOf(context, context.expression(node.expression), node);
  if (ts.isVoidExpression(node)) return (context.expression(node.expression), undefinedValue);
  if (ts.isFunctionLike(node)) return refuse(node, "closure-in-shared-code");
  if (ts.isAwaitExpression(node) || ts.isYieldExpression(node))
    return refuse(node, "suspension-in-shared-code", ts.isAwaitExpression(node) ? "`await`" : "`yield`");
  if (node.kind === SyntaxKind.TrueKeyword || node.kind === SyntaxKind.FalseKeyword)
    return literalValue(context, node.kind === SyntaxKind.TrueKeyword);
  if (node.kind === SyntaxKind.NullKeyword) return nullValue;
  if (node.kind === SyntaxKind.ThisKeyword && context.self) return context.self;
  return refuse(node, "unsupported-syntax", syntax.describeSyntax(node));
}

/** What to call a temporary that holds an expression's value. */
function nameAfter(node: ts.Expression): string | undefined {
  if (ts.isIdentifier(node)) return undefined;
  if (ts.isElementAccessExpression(node)) return "element";
  if (ts.isConditionalExpression(node)) return "chosen";
  const subject = ts.isCallExpression(node) || ts.isNewExpression(node) ? syntax.unwrap(node.expression) : node;
  if (ts.isIdentifier(subject)) return subject.text[0].toLowerCase() + subject.text.slice(1);
  if (!ts.isPropertyAccessExpression(subject)) return undefined;
  const name = subject.name.text.replace("#", "");
  if (subject === node) return name;
  if (name === "load") return nameAfter(subject.expression) ?? "loaded";
  return name === "compareAndSet" ? "swapped" : name === "at" ? "element" : name;
}

export function lowerExpression(context: Context, node: ts.Expression, hint?: Shape): Value {
  const { parent } = node;
  const continues = ts.isOptionalChain(parent) && parent.expression === node;
  const lower = (): Value => lowerByKind(context, node, hint);
  const value = ts.isOptionalChain(node) && !continues ? lowerChain(context, node, lower) : lower();
  for (const variable of value.leaves.slice(0, 1).flatMap(variablesIn)) {
    if (variable.temporary && variable.name === "t") variable.name = nameAfter(node) ?? "t";
  }
  return value;
}
