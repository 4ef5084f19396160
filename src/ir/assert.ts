// Checks the invariants that ir.ts states. A failure here is a bug in the compiler, never in the user's program.

import { graphOf, livenessOf, reachable } from "./flow.js";
import type { Func, Type } from "./ir.js";
import { statementsOf, targetsOf } from "./walk.js";

const machineType = (type: Type): Type => (type === "ref" ? "int" : type);

/** `explicit` says that the scheme's pass has run. */
export function assertWellFormed(func: Func, explicit: boolean): void {
  const check = (holds: boolean, what: string): void => {
    if (!holds) throw new Error(`Malformed IR in ${func.name}: ${what}`);
  };
  const match = (actual: { type: Type }[], expected: Type[], what: string): void =>
    check(actual.map(({ type }) => machineType(type)).join() === expected.map(machineType).join(), `types of ${what}`);

  const statements = statementsOf(func);
  check(new Set(statements).size === statements.length, "a statement appears twice");
  for (const statement of statements) {
    check(!targetsOf(statement).some((target) => func.parameters.includes(target)), "a parameter is assigned");
    check(!explicit || statement.kind !== "heap", "a heap operation outlived the scheme's pass");
    if (statement.kind === "assign") match([statement.value], [statement.target.type], statement.target.name);
    if (statement.kind === "if") match([statement.test], ["bool"], "a test");
    if (statement.kind === "return") match(statement.values, func.results, "a return");
    if (statement.kind === "call") {
      const { name, parameters, results } = statement.callee;
      match(
        statement.args,
        parameters.map(({ type }) => type),
        `the arguments of ${name}`,
      );
      match(statement.targets, results, `the results of ${name}`);
    }
  }

  const body = [...func.prologue, ...func.body];
  const graph = graphOf(body);
  check(body.length > 0, "the body is empty");
  for (const statement of reachable(graph, [body[0]])) {
    check(!graph.get(statement)!.next.includes(undefined), "the body falls off its end");
  }
  // A pass may count on locals starting as zero. The front end may not: a restart does not reset them.
  if (explicit) return;
  for (const variable of livenessOf(graph).before(body[0])) {
    check(
      func.parameters.includes(variable) || variable.temporary === true,
      `${variable.name} is read before it is set`,
    );
  }
}
