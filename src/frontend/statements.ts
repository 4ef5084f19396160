// Lowers statements. One that is refused is reported and skipped, so that a run finds all that is wrong.

import { ts } from "ts-morph";
import { IS_ARRAY, IS_BYTES } from "../../runtime/kernel/values.js";
import { positionOf, refuse } from "../diagnostics/diagnostic.js";
import { any, int, not, offset, op, temporary, use, when, zero } from "../ir/build.js";
import type { Expression, Statement } from "../ir/ir.js";
import { listOfTuple } from "./access.js";
import { elementAt, lengthOf } from "./arrays.js";
import { assignTo } from "./assignments.js";
import { declaredShape, declareOrPoison, poison } from "./bindings.js";
import { byteAt } from "./builtins.js";
import { endWithComment } from "./comments.js";
import { type Context, numberValue, type Scope, undefinedValue } from "./context.js";
import { requirePresent } from "./convert.js";
import { lowerJump, lowerReturn, lowerThrow, lowerTry } from "./jumps.js";
import { type List, listLength, readElement } from "./lists.js";
import { binary } from "./operators.js";
import { absentKinds, describeShape, isWithin, type RecordShape, typesOf, type Value } from "./shapes.js";
import { describeSyntax } from "./syntax.js";

function within(context: Context, scope: Scope, action: () => void): Statement[] {
  context.scopes.push(scope);
  try {
    return context.nested(action);
  } finally {
    context.scopes.pop();
  }
}

/** A refused test stands in as unknown, so that the statements under it are still checked. */
function testOf(context: Context, node: ts.Expression): Expression {
  context.at = positionOf(node);
  return context.unit.attempt(() => context.condition(node)) ?? use(temporary("bool"));
}

function lowerDeclarations(context: Context, list: ts.VariableDeclarationList): void {
  const kind = list.flags & ts.NodeFlags.BlockScoped;
  for (const declaration of list.declarations) {
    declareOrPoison(context, declaration, () => {
      if (kind !== ts.NodeFlags.Const && kind !== ts.NodeFlags.Let)
        refuse(list, "unsupported-syntax", kind ? "`using`" : "`var` (use `let`)");
      const shape = declaredShape(context, declaration);
      if (declaration.initializer) return context.expression(declaration.initializer, shape);
      // TypeScript sees to it that the variable is set before it is read, unless undefined is among its values.
      const isUnset = !shape || declaration.exclamationToken || absentKinds(shape) !== 0;
      return isUnset ? undefinedValue : { shape, leaves: typesOf(shape).map(zero) };
    });
  }
}

interface Loop {
  /** Runs at the start of each turn, and may leave. */
  enter?(exit: () => void): void;
  /** Runs at the end of each turn, `continue` or not. */
  turn?(exit: () => void): void;
}

function lowerLoop(context: Context, node: ts.IterationStatement, names: string[], { enter, turn }: Loop): void {
  const label = { name: names[0] ?? "loop" };
  const next = { name: "next" };
  const exit = (): void => void context.emit({ kind: "break", label });
  const scope: Scope = {
    kind: "target",
    names,
    takesBareBreak: true,
    exit: label,
    next: () => (turn ? { kind: "break", label: next } : { kind: "continue", label }),
  };
  const body = context.nested(() => {
    enter?.(exit);
    context.emit({
      kind: "block",
      label: next,
      body: within(context, scope, () => lowerStatement(context, node.statement)),
    });
    context.unit.attempt(() => turn?.(exit));
  });
  context.emit({ kind: "loop", label, body, at: positionOf(node) });
}

/** How to ask an iterable for its length, and for an element within it. */
function iterate(
  context: Context,
  node: ts.Expression,
): [length: () => Expression, element: (index: Expression) => Value] {
  let value = context.freeze(requirePresent(context, context.expression(node), "Symbol.iterator"));
  if (value.shape.form === "record" && !value.shape.keys)
    value = listOfTuple(context, value as Value<RecordShape>, node);
  const { shape, leaves } = value;
  if (shape.form === "list")
    return [() => listLength(context, value as List), (index) => readElement(context, value as List, index)];
  if (shape.form !== "value" || !(isWithin(shape, IS_ARRAY) || isWithin(shape, IS_BYTES))) {
    return refuse(node, "unsupported-syntax", `\`for…of\` over \`${describeShape(shape)}\``);
  }
  const length = lengthOf(context, leaves[0]);
  const { element } = shape;
  return [
    () => length,
    (index) =>
      element ? elementAt(context, leaves[0], element, index) : byteAt(context, leaves[0], numberValue(index), node),
  ];
}

function lowerForOf(context: Context, node: ts.ForOfStatement, names: string[]): void {
  const { initializer } = node;
  const declaration = ts.isVariableDeclarationList(initializer) ? initializer.declarations[0] : undefined;
  const source = context.unit.attempt(() =>
    node.awaitModifier ? refuse(node, "suspension-in-shared-code", "`await`") : iterate(context, node.expression),
  );
  const index = temporary("int", "index");
  context.set(index, int(0));
  lowerLoop(context, node, names, {
    enter(exit) {
      if (source === undefined) return declaration && poison(context, declaration);
      const [length, element] = source;
      context.branch(op("ige", use(index), length()), exit);
      if (declaration) declareOrPoison(context, declaration, () => element(use(index)));
      else assignTo(context, initializer as ts.Expression, () => element(use(index)));
      context.set(index, offset(use(index), 1));
    },
  });
}

function lowerIteration(context: Context, node: ts.Statement, names: string[]): boolean {
  const whileTrue =
    (test: ts.Expression) =>
    (exit: () => void): void =>
      context.branch(not(testOf(context, test)), exit);
  if (ts.isWhileStatement(node)) lowerLoop(context, node, names, { enter: whileTrue(node.expression) });
  else if (ts.isDoStatement(node)) lowerLoop(context, node, names, { turn: whileTrue(node.expression) });
  else if (ts.isForOfStatement(node)) lowerForOf(context, node, names);
  else if (ts.isForStatement(node)) {
    const { initializer, condition, incrementor } = node;
    if (initializer && ts.isVariableDeclarationList(initializer)) lowerDeclarations(context, initializer);
    else if (initializer) context.unit.attempt(() => context.expression(initializer));
    const turn = (): void => {
      context.at = positionOf(incrementor!);
      context.expression(incrementor!);
    };
    lowerLoop(context, node, names, { enter: condition && whileTrue(condition), turn: incrementor && turn });
  } else return false;
  return true;
}

/** Picks the number of the first clause to run. Each clause then runs if that is not beyond it, which is fall-through. */
function lowerSwitch(context: Context, node: ts.SwitchStatement): void {
  const { clauses } = node.caseBlock;
  const subject = context.unit.attempt(() => context.freeze(context.expression(node.expression)));
  const chosen = temporary("int", "clause");
  const fallback = clauses.findIndex(ts.isDefaultClause);
  const pick = (index: number): void => {
    const clause = clauses[index];
    if (clause === undefined) return context.set(chosen, int(fallback < 0 ? clauses.length : fallback));
    if (ts.isDefaultClause(clause)) return pick(index + 1);
    const matches =
      subject &&
      context.unit.attempt(
        () => binary(context, "===", subject, context.expression(clause.expression), clause).leaves[0],
      );
    context.branch(
      matches ?? any([]),
      () => context.set(chosen, int(index)),
      () => pick(index + 1),
    );
  };
  pick(0);
  const label = { name: "cases" };
  const body = within(context, { kind: "target", names: [], takesBareBreak: true, exit: label }, () =>
    clauses.forEach((clause, index) => {
      context.emit(
        when(
          op("ile", use(chosen), int(index)),
          context.nested(() => clause.statements.forEach((child) => lowerStatement(context, child))),
        ),
      );
    }),
  );
  context.emit({ kind: "block", label, body });
}

function lowerLabelled(context: Context, node: ts.Statement, names: string[]): void {
  if (ts.isLabeledStatement(node)) return lowerLabelled(context, node.statement, [...names, node.label.text]);
  if (lowerIteration(context, node, names)) return;
  const label = { name: names[0] };
  context.emit({
    kind: "block",
    label,
    body: within(context, { kind: "target", names, takesBareBreak: false, exit: label }, () =>
      lowerStatement(context, node),
    ),
  });
}

function lowerByKind(context: Context, node: ts.Statement): void {
  if (ts.isBlock(node)) {
    for (const child of node.statements) lowerStatement(context, child);
    context.takeComments(node.getSourceFile(), node.end);
  } else if (ts.isIfStatement(node)) {
    const test = testOf(context, node.expression);
    const branch = (child: ts.Statement | undefined): Statement[] =>
      context.nested(() => child && lowerStatement(context, child));
    context.emit({ ...when(test, branch(node.thenStatement), branch(node.elseStatement)), at: positionOf(node) });
  } else if (ts.isExpressionStatement(node)) context.expression(node.expression);
  else if (ts.isVariableStatement(node)) lowerDeclarations(context, node.declarationList);
  else if (ts.isReturnStatement(node)) lowerReturn(context, node);
  else if (ts.isBreakOrContinueStatement(node)) lowerJump(context, node);
  else if (ts.isThrowStatement(node)) lowerThrow(context, node);
  else if (ts.isTryStatement(node)) lowerTry(context, node);
  else if (ts.isSwitchStatement(node)) lowerSwitch(context, node);
  else if (ts.isLabeledStatement(node)) lowerLabelled(context, node, []);
  else if (ts.isFunctionDeclaration(node)) refuse(node.name ?? node, "closure-in-shared-code");
  else if (ts.isEmptyStatement(node) || ts.isTypeAliasDeclaration(node) || ts.isInterfaceDeclaration(node)) return;
  else if (!lowerIteration(context, node, [])) refuse(node, "unsupported-syntax", describeSyntax(node));
}

export function lowerStatement(context: Context, node: ts.Statement): void {
  const isCompound =
    ts.isBlock(node) ||
    ts.isIfStatement(node) ||
    ts.isIterationStatement(node, true) ||
    ts.isTryStatement(node) ||
    ts.isSwitchStatement(node) ||
    ts.isLabeledStatement(node);
  context.at = positionOf(node);
  context.takeComments(node.getSourceFile(), isCompound ? node.getStart() : endWithComment(node));
  context.unit.attempt(() => lowerByKind(context, node));
}
