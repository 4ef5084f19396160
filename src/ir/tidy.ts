// Removes what lowering and inlining leave behind: dead code, needless jumps and blocks, unused values, repeated checks.

import { FIRST_OBJECT } from "../../runtime/kernel/words.js";
import { isConstant, not, when } from "./build.js";
import { flowForward, graphOf, reachable, readsAfter } from "./flow.js";
import type { Expression, Func, Label, Statement, Variable } from "./ir.js";
import { edit, editChildren, flatten, rewrite, targetsOf, usesOf } from "./walk.js";

const commentsIn = (body: Statement[]): Statement[] => flatten(body).filter(({ kind }) => kind === "comment");
const isEmpty = (body: Statement[]): boolean => body.length === 0;

/** The first step copies the body, and the others edit that copy, since copying statements is slow. */
export function tidy(func: Func): Func {
  let body = dropUnreachable(dropNullChecks(foldBranches(func.body)));
  body = dropUnusedValues(body, flatten(func.cleanup).flatMap(usesOf));
  return { ...func, body: dropBlocks(dropFinalJumps(body, [])) };
}

function foldBranches(body: Statement[]): Statement[] {
  return rewrite(body, (statement) => {
    if (statement.kind !== "if" || statement.test.kind !== "constant") return [statement];
    const { then, else: otherwise } = statement;
    return statement.test.value ? [...then, ...commentsIn(otherwise)] : [...commentsIn(then), ...otherwise];
  });
}

export const withoutUnreachable = (body: Statement[]): Statement[] => dropUnreachable(rewrite(body, (copy) => [copy]));

function dropUnreachable(body: Statement[]): Statement[] {
  const alive = reachable(graphOf(body), body.slice(0, 1));
  return edit(body, (statement) => (alive.has(statement) ? [statement] : commentsIn([statement])));
}

/** The variable that a test shows to be an object on its false edge. */
function checkedBy(test: Expression): Variable | undefined {
  if (test.kind !== "operation" || test.operator !== "ilt" || !isConstant(test.operands[1], FIRST_OBJECT))
    return undefined;
  return test.operands[0].kind === "variable" ? test.operands[0].variable : undefined;
}

function dropNullChecks(body: Statement[]): Statement[] {
  if (isEmpty(body)) return body;
  const objects = flowForward<Variable[]>(
    graphOf(body),
    body[0],
    [],
    (statement, known, edge) => {
      const checked = statement.kind === "if" && edge === 1 ? checkedBy(statement.test) : undefined;
      const targets = targetsOf(statement);
      const isLost = (variable: Variable): boolean => targets.includes(variable);
      const rest = known.some(isLost) ? known.filter((variable) => !isLost(variable)) : known;
      if (
        statement.kind === "assign" &&
        statement.value.kind === "variable" &&
        known.includes(statement.value.variable)
      ) {
        return [...rest, statement.target];
      }
      if (statement.kind === "heap" && statement.operation === "allocate" && edge === 0) return [...rest, ...targets];
      return checked ? [...rest, checked] : rest;
    },
    (known, incoming) =>
      known.every((variable) => incoming.includes(variable)) ? known : known.filter((v) => incoming.includes(v)),
  );
  return edit(body, (statement) =>
    statement.kind === "if" && objects.get(statement)?.includes(checkedBy(statement.test)!)
      ? [...commentsIn(statement.then), ...statement.else]
      : [statement],
  );
}

const isHarmless = (statement: Statement): boolean =>
  statement.kind === "assign" ||
  (statement.kind === "kernel" && statement.effect === "fixed") ||
  (statement.kind === "heap" && statement.operation === "field");

function dropUnusedValues(body: Statement[], usedAtExit: Variable[]): Statement[] {
  const graph = graphOf(body);
  const dropped = new Set<Statement>();
  const isReadAfter = readsAfter(graph, dropped);
  // Clearing a named reference is how an author lets go of an object.
  const matters = (statement: Statement, target: Variable): boolean =>
    usedAtExit.includes(target) || (target.type === "ref" && !target.temporary) || isReadAfter(statement, target);
  // Backwards, so that a chain of unused values goes in one turn.
  const candidates = [...graph.keys()].filter(isHarmless).reverse();
  for (let count = -1; count !== dropped.size;) {
    count = dropped.size;
    for (const statement of candidates)
      if (!dropped.has(statement) && !targetsOf(statement).some((target) => matters(statement, target)))
        dropped.add(statement);
  }
  return dropped.size === 0 ? body : edit(body, (statement) => (dropped.has(statement) ? [] : [statement]));
}

type Jump = { kind: "break" | "continue"; label: Label };

/** Drops each jump that goes where falling off the end would. */
function dropFinalJumps(body: Statement[], same: Jump[]): Statement[] {
  const last = body.findLastIndex(({ kind }) => kind !== "comment");
  return body.filter((statement, index) => {
    const final = index === last ? same : [];
    if (statement.kind === "break" || statement.kind === "continue")
      return !final.some(({ kind, label }) => kind === statement.kind && label === statement.label);
    let inner = final;
    if (statement.kind === "loop") inner = [{ kind: "continue", label: statement.label }];
    if (statement.kind === "block") inner = [...final, { kind: "break", label: statement.label }];
    editChildren(statement, (child) => dropFinalJumps(child, inner));
    return true;
  });
}

function dropBlocks(body: Statement[]): Statement[] {
  const left = new Set<Label>();
  return edit(body, (statement) => {
    if (statement.kind === "break") left.add(statement.label);
    if (statement.kind === "block" && !left.delete(statement.label)) return statement.body;
    if (statement.kind !== "if" || !isEmpty(statement.then)) return [statement];
    return isEmpty(statement.else) ? [] : [when(not(statement.test), statement.else)];
  });
}
