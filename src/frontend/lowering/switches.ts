// `switch`: a chain of `else if` where no clause runs on into the next, and a numbered choice where one does.

import { ts } from "ts-morph";
import { positionOf } from "../../diagnostics/diagnostic.js";
import { bool, int, op, temporary, use, when } from "../../ir/build.js";
import type { Expression, Statement } from "../../ir/ir.js";
import type { Context } from "../model/context.js";
import { assignsAnything } from "../source/syntax.js";
import { binary } from "../values/operators.js";
import { orElse } from "../values/representation.js";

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

export function lowerSwitch(context: Context, node: ts.SwitchStatement): void {
  const { unit } = context;
  const groups = groupsOf(node.caseBlock.clauses);
  const subject = unit.attempt(() => {
    const value = context.expression(node.expression);
    const mayChange = node.caseBlock.clauses.some((c) => ts.isCaseClause(c) && assignsAnything(c.expression));
    return mayChange ? context.freeze(value) : { ...value, leaves: value.leaves.map((leaf) => context.share(leaf)) };
  });
  const matches = (group: Group): Expression => {
    context.at = positionOf(group[0]);
    const test = (clause: ts.CaseClause): Expression =>
      (subject &&
        unit.attempt(() => binary(context, "===", subject, context.expression(clause.expression), clause).leaves[0])) ??
      use(temporary("bool"));
    return group
      .filter(ts.isCaseClause)
      .reduce((found, clause) => orElse(context, found, () => test(clause)), bool(false));
  };
  const bodyOf = (group: Group): Statement[] =>
    context.nested(() => group.at(-1)!.statements.forEach((child) => context.lowerers.statement(context, child)));

  /** Tests the groups in order. `run` gets the index of the one that is chosen, or their count if none is. */
  const fallback = groups.findIndex((group) => group.some(ts.isDefaultClause));
  const pick = (run: (index: number) => Statement[], tested: number): void => {
    let rest: Statement[] = [];
    const first = rest;
    for (let index = 0; index < tested; index++) {
      const next: Statement[] = [];
      context.nested(() => context.emit(when(matches(groups[index]), run(index), next)), rest);
      rest = next;
    }
    rest.push(...run(fallback < 0 ? groups.length : fallback));
    for (const statement of first) context.emit(statement);
  };

  const isChain =
    groups.slice(0, -1).every((group) => leaves(group.at(-1)!.statements.at(-1))) &&
    (fallback < 0 || (fallback === groups.length - 1 && groups[fallback].length === 1));
  const label = { name: "cases" };
  const body = context.within({ kind: "target", names: [], takesBareBreak: true, exit: label }, () => {
    if (isChain)
      return pick((index) => (groups[index] ? bodyOf(groups[index]) : []), fallback < 0 ? groups.length : fallback);
    const chosen = temporary("int", "clause");
    pick((index) => context.nested(() => context.set(chosen, int(index))), groups.length);
    groups.forEach((group, index) => context.emit(when(op("ile", use(chosen), int(index)), bodyOf(group))));
  });
  context.emit({ kind: "block", label, body });
}
