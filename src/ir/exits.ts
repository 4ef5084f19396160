// Gives each path its own copy of a function's last few statements. Inlining joins the paths before one `return`. There,
// what one path has left to check is checked on all of them, and every variable of each is kept in case that fails.

import type { Func, Label, Statement } from "./ir.js";
import { tidy } from "./tidy.js";
import { withChildren } from "./walk.js";

const MOST_STATEMENTS = 8;

/** The statements that end the function from some place on, if they are few and only move values. */
type Exit = Statement[] | undefined;

function spread(body: Statement[], atEnd: Exit, exits: ReadonlyMap<Label, Exit>): Statement[] {
  const copyOf = (exit: Exit): Statement[] => (exit ?? []).map((statement) => ({ ...statement }));
  const backwards: Statement[][] = [copyOf(atEnd)];
  let exit = atEnd;
  for (const statement of body.toReversed()) {
    const after = exit;
    if (statement.kind === "return") exit = [statement];
    else if (statement.kind === "break") exit = exits.get(statement.label);
    else if (statement.kind === "assign" && exit && exit.length < MOST_STATEMENTS) exit = [statement, ...exit];
    else exit = undefined;
    if (statement.kind === "break" && exit) backwards.push(copyOf(exit));
    else {
      const inner = "label" in statement ? new Map(exits).set(statement.label, after) : exits;
      backwards.push([
        withChildren(statement, (child) => spread(child, statement.kind === "loop" ? undefined : after, inner)),
      ]);
    }
  }
  return backwards.reverse().flat();
}

export const spreadExits = (func: Func): Func => tidy({ ...func, body: spread(func.body, undefined, new Map()) });
