// Passes and returns a number as an integer where every call, or every return, plainly gives one.

import { asInt, assign, op, temporary, use } from "./build.js";
import { callGroups, isRecursive, mapFunctions } from "./calls.js";
import { narrowIntegers } from "./integers.js";
import type { Expression, Func, Statement, StatementOf } from "./ir.js";
import { flatten, rewrite, substitute, withOperands } from "./walk.js";

const isInteger = (value: Expression): boolean => value.type === "float" && asInt(value) !== undefined;
const narrowed = (values: Expression[], which: boolean[]): Expression[] =>
  values.map((value, index) => (which[index] ? asInt(value)! : value));

/** Changes the function, whose callees have been done. */
function narrowResults(func: Func, recursive: boolean): void {
  func.body = rewrite(func.body, (statement): Statement[] => {
    if (statement.kind !== "call") return [statement];
    const targets = statement.targets.map((target, index) =>
      target.type === "float" && statement.callee.results[index] === "int" ? temporary("int") : target,
    );
    const widened = targets.flatMap((target, index) =>
      target === statement.targets[index] ? [] : [assign(statement.targets[index], op("fromInt", use(target)))],
    );
    return [{ ...statement, targets }, ...widened];
  });
  func.body = narrowIntegers(func).body;
  if (func.entry || recursive) return;
  const returns = flatten(func.body).filter((statement) => statement.kind === "return");
  const which = func.results.map(
    (type, index) => type === "float" && returns.every(({ values }) => isInteger(values[index])),
  );
  func.results = func.results.map((type, index) => (which[index] ? "int" : type));
  for (const statement of returns) statement.values = narrowed(statement.values, which);
}

/** Changes the function and its calls, whose callers have been done. */
function narrowParameters(func: Func, calls: StatementOf<"call">[]): void {
  const old = func.parameters;
  const which = old.map((_, index) => calls.length > 0 && calls.every(({ args }) => isInteger(args[index])));
  if (!which.includes(true)) return;
  for (const call of calls) call.args = narrowed(call.args, which);
  func.parameters = old.map((parameter, index) => (which[index] ? { ...parameter, type: "int" } : parameter));
  const widen = (operand: Expression): Expression =>
    substitute(operand, (variable) =>
      which[old.indexOf(variable)] ? op("fromInt", use(func.parameters[old.indexOf(variable)])) : undefined,
    );
  func.body = narrowIntegers({
    ...func,
    body: rewrite(func.body, (statement) => [withOperands(statement, widen)]),
  }).body;
}

export function narrowCalls(entries: Func[]): Func[] {
  const copies = mapFunctions(entries, (func) => func);
  const groups = callGroups(copies);
  for (const group of groups) for (const func of group) narrowResults(func, isRecursive(group));
  const calls = new Map<Func, StatementOf<"call">[]>(groups.flat().map((func) => [func, []]));
  for (const group of groups.toReversed()) {
    if (!isRecursive(group)) narrowParameters(group[0], calls.get(group[0])!);
    for (const statement of group.flatMap(({ body }) => flatten(body)))
      if (statement.kind === "call") calls.get(statement.callee)!.push(statement);
  }
  return copies;
}
