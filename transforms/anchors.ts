// Finds the references that need no protection of their own.

import type { Expression, Func, Statement, Variable } from "../src/ir/ir.js";
import { definitionsIn, variablesIn } from "../src/ir/walk.js";

export const isReference = (variable: Variable): boolean => variable.type === "ref";

export const managedVariable = (expression: Expression): Variable | undefined =>
  expression.kind === "variable" && isReference(expression.variable) ? expression.variable : undefined;

/**
 * For a statement whose result lives for as long as another reference does: that reference, or `null` if the result is
 * not a pointer or is pinned anyway. For any other statement, `undefined`.
 */
export function sourceOf(statement: Statement): Variable | null | undefined {
  if (statement.kind === "assign") return managedVariable(statement.value) ?? null;
  if (statement.kind !== "heap" || statement.operation !== "field") return undefined;
  return variablesIn(statement.args[0]).find(isReference) ?? null;
}

/** The given parameters, and the locals that only ever hold them, their readonly fields or non-pointers. */
export function anchoredIn(func: Func, parameters: Variable[] = func.parameters): Set<Variable> {
  const definitions = [...definitionsIn(func.body)].filter(([variable]) => isReference(variable));
  const anchored = new Set([...parameters, ...definitions.map(([variable]) => variable)]);
  const isAnchored = (statement: Statement): boolean => {
    const source = sourceOf(statement);
    return source === null || anchored.has(source!);
  };
  for (let size = 0; size !== anchored.size;) {
    size = anchored.size;
    for (const [variable, statements] of definitions) if (!statements.every(isAnchored)) anchored.delete(variable);
  }
  return anchored;
}
