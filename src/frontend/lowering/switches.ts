// `switch`: a chain of `else if` where no clause runs on into the next, and a numbered choice where one does.

import { ts } from "ts-morph";
import { positionOf } from "../../diagnostics/diagnostic.js";
import { assign, bool, int, op, temporary, use, when, zero } from "../../ir/build.js";
import type { Expression, Statement } from "../../ir/ir.js";
import { variablesIn } from "../../ir/walk.js";
import type { Context } from "../model/context.js";
import { type Flow, given, merged, NO_FACTS, type Test } from "../model/flow.js";
import type { Value } from "../model/shapes.js";
import { assignsAnything, contains, refersTo } from "../source/syntax.js";
import { ofOr } from "../values/facts.js";
import { orElse } from "../values/representation.js";
import { compare } from "./conditions.js";

/** Clauses of which only the last has statements. */
type Group = ts.CaseOrDefaultClause[];

function groupsOf(clauses: readonly ts.CaseOrDefaultClause[]): Group[] {
  const groups: Group[] = [[]];
  for (const clause of clauses) {
    groups.at(-1)!.push(clause);
    if (clause.statements.length > 0) groups.push([]);
  }
  return groups.filter((group) => group.length > 0);
}

function leaves(statement: ts.Statement | undefined): boolean {
  if (statement === undefined) return false;
  if (ts.isBlock(statement)) return leaves(statement.statements.at(-1));
  return ts.isBreakOrContinueStatement(statement) || ts.isReturnStatement(statement) || ts.isThrowStatement(statement);
}

const namesIn = (name: ts.BindingName): ts.Declaration[] =>
  ts.isIdentifier(name)
    ? [name.parent as ts.Declaration]
    : name.elements.flatMap((element) => (ts.isBindingElement(element) ? namesIn(element.name) : []));

/** The clauses share one scope, so a later one can use a variable whose declaration was jumped over. */
function lowerClause(context: Context, clause: ts.CaseOrDefaultClause, prelude: Statement[]): void {
  const isUsedLater = (declaration: ts.Declaration): boolean =>
    clause.parent.clauses.some(
      (other) => other.pos > clause.pos && contains(other, (node) => refersTo(context.unit.checker, node, declaration)),
    );
  context.reach(clause);
  for (const statement of clause.statements) {
    context.lowerers.statement(context, statement);
    const declarations = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [];
    for (const declaration of declarations.flatMap(({ name }) => namesIn(name)).filter(isUsedLater)) {
      const binding = context.bindings.get(declaration);
      if (!binding) continue;
      const isDeclared = temporary("bool", "isDeclared");
      context.set(isDeclared, bool(true));
      prelude.push(...[isDeclared, ...binding.leaves.flatMap(variablesIn)].map((it) => assign(it, zero(it.type))));
      context.bindings.set(declaration, { ...binding, lateness: { clause, isDeclared } });
    }
  }
}

function lowerSubject(context: Context, node: ts.SwitchStatement): Value {
  const value = context.expression(node.expression);
  const mayChange = node.caseBlock.clauses.some((c) => ts.isCaseClause(c) && assignsAnything(c.expression));
  return mayChange ? context.freeze(value) : { ...value, leaves: value.leaves.map((leaf) => context.share(leaf)) };
}

/** A refused test stands in as unknown, so that the statements under it are still checked. */
function testGroup(context: Context, subject: Value | undefined, group: Group): Test {
  context.at = positionOf(group[0]);
  const unknown = (holds: Expression): Test => ({ holds, yes: NO_FACTS, no: NO_FACTS });
  const testClause = (clause: ts.CaseClause): Test =>
    (subject &&
      context.unit.attempt(() => compare(context, "===", subject, context.expression(clause.expression), clause))) ??
    unknown(use(temporary("bool")));
  const [first, ...rest] = group.filter(ts.isCaseClause);
  return rest.reduce(
    (found, clause) => {
      let next = unknown(bool(false));
      const holds = orElse(context, found.holds, () => (next = testClause(clause)).holds);
      return { holds, ...ofOr(found, next) };
    },
    first ? testClause(first) : unknown(bool(false)),
  );
}

export function lowerSwitch(context: Context, node: ts.SwitchStatement): void {
  const groups = groupsOf(node.caseBlock.clauses);
  const subject = context.unit.attempt(() => lowerSubject(context, node));
  const fallback = groups.findIndex((group) => group.some(ts.isDefaultClause));
  const prelude: Statement[] = [];
  /** The ways into each group, and then out of the statement. */
  const ways: Flow[][] = [...groups, undefined].map(() => []);
  const arrivals = ways.at(-1)!;
  const bodyOf = (index: number): Statement[] =>
    context.path(merged(ways[index], context.flow), ways[index + 1], () =>
      lowerClause(context, groups[index].at(-1)!, prelude),
    );

  /** Tests the groups in order. `run` gets the index of the one that is chosen, or their count if none is. */
  const pick = (run: (index: number) => Statement[], tested: number): void => {
    let rest: Statement[] = [];
    let { flow } = context;
    const first = rest;
    for (let index = 0; index < tested; index++) {
      const next: Statement[] = [];
      context.nested(() => {
        context.flow = flow;
        const test = testGroup(context, subject, groups[index]);
        ways[index].push(given(context.flow, test, true));
        flow = given(context.flow, test, false);
        context.emit(when(test.holds, run(index), next));
      }, rest);
      rest = next;
    }
    const otherwise = fallback < 0 ? groups.length : fallback;
    ways[otherwise].push(flow);
    rest.push(...run(otherwise));
    for (const statement of first) context.emit(statement);
  };

  const isChain =
    groups.slice(0, -1).every((group) => leaves(group.at(-1)!.statements.at(-1))) &&
    (fallback < 0 || (fallback === groups.length - 1 && groups[fallback].length === 1));
  const label = { name: "cases" };
  const body = context.within({ kind: "target", names: [], takesBareBreak: true, exit: label, arrivals }, () => {
    if (isChain) return pick((index) => (groups[index] ? bodyOf(index) : []), fallback < 0 ? groups.length : fallback);
    const chosen = temporary("int", "clause");
    pick((index) => context.nested(() => context.set(chosen, int(index))), groups.length);
    groups.forEach((_, index) => context.emit(when(op("ile", use(chosen), int(index)), bodyOf(index))));
  });
  context.emit({ kind: "block", label, body: [...prelude, ...body] });
  context.flow = merged(arrivals, context.flow);
}
