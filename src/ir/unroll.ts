// Writes out a short loop whose turns are known. Inlining the kernel leaves many: each clears an object or a frame, and
// the engine would check the stack on every turn.

import { int } from "./build.js";
import { graphOf, livenessOf } from "./flow.js";
import type { Expression, Func, Statement, StatementOf, Variable } from "./ir.js";
import { definitionsIn, rewrite, substitute, withChildren, withOperands } from "./walk.js";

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

/** Puts in the value of each variable that is only ever given one constant, as an inlined parameter is. */
function withConstants(body: Statement[]): Statement[] {
  if (body.length === 0) return body;
  const constants = new Map<Variable, Expression>();
  const known = (operand: Expression): Expression => substitute(operand, (variable) => constants.get(variable));
  // Those hold zero at first, or what another part of the function gave them.
  const early = livenessOf(graphOf(body)).before(body[0]);
  for (const [variable, [only, other]] of definitionsIn(body)) {
    const value = only.kind === "assign" && !other && !early.has(variable) ? known(only.value) : undefined;
    if (value?.kind === "constant" && value.type === variable.type) constants.set(variable, value);
  }
  return rewrite(body, (statement) => [withOperands(statement, known)]);
}

export const unrollLoops = (func: Func): Func => ({
  ...func,
  body: unrollIn(withConstants(func.body)),
  cleanup: unrollIn(withConstants(func.cleanup)),
});
