// Lowers statements. One that is refused is reported and skipped, so that a run finds all that is wrong.

import { ts } from "ts-morph";
import { positionOf, refuse } from "../../diagnostics/diagnostic.js";
import { not, temporary, use, when, zero } from "../../ir/build.js";
import type { Expression, Statement } from "../../ir/ir.js";
import { type Context, type Scope, undefinedValue } from "../model/context.js";
import { absentKinds, typesOf } from "../model/shapes.js";
import { endWithComment } from "../source/comments.js";
import { describeSyntax } from "../source/syntax.js";
import { assignTo } from "./assignments.js";
import { declaredShape, declareOrPoison, poison } from "./bindings.js";
import { iterate } from "./iteration.js";
import { lowerJump, lowerReturn, lowerThrow, lowerTry } from "./jumps.js";
import { lowerSwitch } from "./switches.js";

/** A refused test stands in as unknown, so that the statements under it are still checked. */
function testOf(context: Context, node: ts.Expression): Expression {
  context.at = positionOf(node);
  return context.unit.attempt(() => context.condition(node)) ?? use(temporary("bool"));
}

function checkKeyword({ parent }: ts.VariableDeclaration): void {
  const kind = parent.flags & ts.NodeFlags.BlockScoped;
  if (kind !== ts.NodeFlags.Const && kind !== ts.NodeFlags.Let)
    refuse(parent, "unsupported-syntax", kind ? "`using`" : "`var` (use `let`)");
}

function lowerDeclarations(context: Context, list: ts.VariableDeclarationList): void {
  for (const declaration of list.declarations) {
    declareOrPoison(context, declaration, () => {
      checkKeyword(declaration);
      const shape = declaredShape(context, declaration);
      if (declaration.initializer) return context.expression(declaration.initializer, shape);
      // TypeScript sees to it that the variable is set before it is read, unless undefined is among its values.
      const isUnset = !shape || !declaration.type || declaration.exclamationToken || absentKinds(shape) !== 0;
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
      body: context.within(scope, () => lowerStatement(context, node.statement)),
    });
    context.unit.attempt(() => turn?.(exit));
  });
  context.emit({ kind: "loop", label, body, at: positionOf(node) });
}

function lowerForOf(context: Context, node: ts.ForOfStatement, names: string[]): void {
  const { initializer } = node;
  const declaration = ts.isVariableDeclarationList(initializer) ? initializer.declarations[0] : undefined;
  const next = context.unit.attempt(() =>
    node.awaitModifier ? refuse(node, "suspension-in-shared-code", "`await`") : iterate(context, node.expression),
  );
  lowerLoop(context, node, names, {
    enter(exit) {
      if (next === undefined) return declaration && poison(context, declaration);
      if (declaration) return declareOrPoison(context, declaration, () => (checkKeyword(declaration), next(exit)));
      const element = next(exit);
      assignTo(context, initializer as ts.Expression, () => element);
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

function lowerLabelled(context: Context, node: ts.Statement, names: string[]): void {
  if (ts.isLabeledStatement(node)) return lowerLabelled(context, node.statement, [...names, node.label.text]);
  if (lowerIteration(context, node, names)) return;
  const label = { name: names[0] };
  context.emit({
    kind: "block",
    label,
    body: context.within({ kind: "target", names, takesBareBreak: false, exit: label }, () =>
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
  else if (ts.isThrowStatement(node)) lowerThrow(context, node.expression);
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
