// Writes out a short loop whose turns are known. Inlining the kernel leaves many: each clears an object or a frame, and
// the engine would check the stack on every turn.

import { int } from "./build.js";
import { graphOf, livenessOf } from "./flow.js";
import type { Expression, Func, Statement, StatementOf, Variable } from "./ir.js";
import { definitionsIn, rewrite, substitute, usesOf, withChildren, withOperands } from "./walk.js";

const MOST_STATEMENTS = 24;

/** What the loop does, if that is a few intrinsics with no results, and the counter's last value. */
function turnsOf({ body, label }: StatementOf<"loop">, counter: Variable, start: number): Statement[] | undefined {
  const done: Statement[] = [];
  let value = start;
  const known = (operand: Expression): Expression =>
    substitute(operand, (variable) => (variable === counter ? int(value) : undefined));
  for (let turn = 0; turn <= MOST_STATEMENTS && done.length <= MOST_STATEMENTS; turn++) {
    const pending = [...body];
    for (let next = pending.shift(); next !== undefined; next = pending.shift()) {
      const step = withOperands({ ...next }, known);
      if (step.kind === "break" && step.label === label)
        return [...done, { kind: "assign", target: counter, value: int(value) }];
      if (step.kind === "if" && step.test.kind === "constant")
        pending.unshift(...(step.test.value ? step.then : step.else));
      else if (step.kind === "assign" && step.target === counter && step.value.kind === "constant")
        value = step.value.value as number;
      else if (step.kind === "kernel" && step.targets.length === 0) done.push(step);
      else return undefined;
    }
  }
  return undefined;
}

function unrollIn(body: Statement[]): Statement[] {
  return body.flatMap((statement, index) => {
    const before = body[index - 1];
    const turns =
      statement.kind === "loop" && before?.kind === "assign" && before.target.type === "int"
        ? before.value.kind === "constant" && turnsOf(statement, before.target, before.value.value as number)
        : undefined;
    return turns || [withChildren(statement, unrollIn)];
  });
}

const withValues = (operand: Expression, values: Map<Variable, Expression>): Expression =>
  substitute(operand, (variable) => values.get(variable));

function constantsAmong(definitions: Map<Variable, Statement[]>, excluded: Set<Variable>): Map<Variable, Expression> {
  const constants = new Map<Variable, Expression>();
  for (const [variable, [only, other]] of definitions) {
    if (only.kind !== "assign" || other || excluded.has(variable)) continue;
    const value = withValues(only.value, constants);
    if (value.kind === "constant" && value.type === variable.type) constants.set(variable, value);
  }
  return constants;
}

/** Puts in the value of each variable that is only ever given one constant, as an inlined parameter is. */
function withConstants(body: Statement[]): Statement[] {
  if (body.length === 0) return body;
  const definitions = definitionsIn(body);
  const candidates = constantsAmong(definitions, new Set());
  const uses = (statement: Statement): Variable[] => usesOf(statement).filter((variable) => candidates.has(variable));
  // Those hold zero at first, or what another part of the function gave them.
  const early = livenessOf(graphOf(body), uses).before(body[0]);
  const constants = early.size === 0 ? candidates : constantsAmong(definitions, early);
  return rewrite(body, (statement) => [withOperands(statement, (operand) => withValues(operand, constants))]);
}

export const unrollLoops = (func: Func): Func => ({
  ...func,
  body: unrollIn(withConstants(func.body)),
  cleanup: unrollIn(withConstants(func.cleanup)),
});
