// Gives a search loop that sometimes writes a tight inner loop that never does. The inner loop is a copy of the body that,
// where it would write, goes back to the start of the turn and lets the original run it. A turn that has only read can be
// thrown away, since no other thread can tell. The common path then has no calls, checkpoints or spilled registers.

import { functionsThat, mapFunctions } from "./calls.js";
import { graphOf, type Liveness, livenessOf, reachable } from "./flow.js";
import type { Func, Label, Statement, StatementOf } from "./ir.js";
import { tidy } from "./tidy.js";
import { flatten, isWrite, rewrite, targetsOf } from "./walk.js";

export function peelSearchLoops(functions: Func[]): Func[] {
  const writers = functionsThat(functions, isWrite);
  const writes = (statement: Statement): boolean =>
    statement.kind === "call" ? writers.has(statement.callee) : isWrite(statement);
  return mapFunctions(functions, (func) => {
    const liveness = livenessOf(graphOf(func.body));
    const body = rewrite(func.body, (statement, original) => {
      if (statement.kind !== "loop" || !isSearch(original as StatementOf<"loop">, liveness, writes)) return [statement];
      return [{ ...statement, body: [readOnlyCopy(statement, writes), ...statement.body] }];
    });
    return tidy({ ...func, body });
  });
}

/** An innermost loop that follows pointers, can turn without writing, and has changed nothing lasting when it writes. */
function isSearch(loop: StatementOf<"loop">, liveness: Liveness, writes: (statement: Statement) => boolean): boolean {
  const inside = flatten(loop.body);
  if (!inside.some(writes) || inside.some(({ kind }) => kind === "try")) return false;
  const graph = graphOf([loop]);
  const stops = (statement: Statement): boolean => statement === loop || writes(statement);
  const reading = [...reachable(graph, loop.body.slice(0, 1), stops)];
  if (!reading.includes(loop) || reading.some((statement) => statement !== loop && statement.kind === "loop"))
    return false;
  const carried = liveness.before(loop);
  const changes = reading.filter(
    (statement) => !writes(statement) && targetsOf(statement).some((target) => carried.has(target)),
  );
  const advances = changes.some((statement) => targetsOf(statement).some(({ type }) => type === "ref"));
  return advances && ![...reachable(graph, changes, stops)].some(writes);
}

function readOnlyCopy(loop: StatementOf<"loop">, writes: (statement: Statement) => boolean): Statement {
  const label = { name: "search" };
  const own = flatten(loop.body).flatMap((statement) =>
    statement.kind === "block" || statement.kind === "loop" ? [statement.label] : [],
  );
  const labels = new Map<Label, Label>(own.map((inner) => [inner, { ...inner }]));
  const body = rewrite(loop.body, (statement) => {
    if (writes(statement)) return [{ kind: "break", label }];
    if (statement.kind === "continue" && statement.label === loop.label) return [{ ...statement, label }];
    return ["label" in statement ? { ...statement, label: labels.get(statement.label) ?? statement.label } : statement];
  });
  return { kind: "loop", label, body, at: loop.at };
}
