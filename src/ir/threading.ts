// Turns a flag that is set and then tested into a jump. Lowering `&&`, a type test or an inlined predicate leaves such a
// flag. With the jump, later passes can see what each branch knows, and the engine emits one comparison and not three.

import { assign, bool, when } from "./build.js";
import type { Expression, Func, Label, Statement, StatementOf, Variable } from "./ir.js";
import { tidy } from "./tidy.js";
import { flatten, substitute, withChildren } from "./walk.js";

/** What to do in place of setting the flag to a value. The test's branches set it instead. */
type Jump = (value: Expression) => Statement[];

function flagOf({ test }: StatementOf<"if">): Variable | undefined {
  const inner = test.kind === "operation" && test.operator === "not" ? test.operands[0] : test;
  return inner.kind === "variable" ? inner.variable : undefined;
}

/**
 * Rewrites each way of leaving `body` that has just set the flag. `fallsOut` says whether running off its end leads to
 * the test, and `exits` are the labels that lead there too.
 */
function thread(body: Statement[], flag: Variable, jump: Jump, fallsOut: boolean, exits: Label[]): Statement[] {
  return body.flatMap((statement, index): Statement[] => {
    const next = body[index + 1];
    const arrives = next === undefined ? fallsOut : next.kind === "break" && exits.includes(next.label);
    if (statement.kind === "assign" && statement.target === flag && arrives) return jump(statement.value);
    if (statement.kind === "try") return [statement];
    const inner = arrives && "label" in statement ? [...exits, statement.label] : exits;
    return [withChildren(statement, (child) => thread(child, flag, jump, arrives && statement.kind !== "loop", inner))];
  });
}

/** Each branch of a test of a flag knows its value. */
function withKnownFlag(statement: StatementOf<"if">, flag: Variable): StatementOf<"if"> {
  const isPositive = statement.test.kind === "variable";
  return {
    ...statement,
    then: [assign(flag, bool(isPositive)), ...statement.then],
    else: [assign(flag, bool(!isPositive)), ...statement.else],
  };
}

function threadAll(body: Statement[], parameters: Variable[]): Statement[] {
  const done: Statement[] = [];
  for (const original of body) {
    let statement = withChildren(original, (child) => threadAll(child, parameters));
    let flag = statement.kind === "if" ? flagOf(statement) : undefined;
    if (statement.kind !== "if" || flag === undefined || parameters.includes(flag)) {
      done.push(statement);
      continue;
    }
    statement = withKnownFlag(statement, flag);
    // An assignment just before the test moves into it. The branches now set the flag for whoever else reads it.
    for (let last = done.at(-1); flag && last?.kind === "assign" && last.target === flag; last = done.at(-1)) {
      const { value } = last;
      statement = { ...statement, test: substitute(statement.test, () => value) };
      done.pop();
      flag = flagOf(statement);
      if (flag && !parameters.includes(flag)) statement = withKnownFlag(statement, flag);
    }
    done.push(...(flag && done.length > 0 ? threadInto(done.pop()!, statement, flag) : [statement]));
  }
  return done;
}

function threadInto(previous: Statement, test: StatementOf<"if">, flag: Variable): Statement[] {
  const [yes, no, end] = [{ name: "yes" }, { name: "no" }, { name: "end" }];
  const leave = (label: Label): Statement[] => [{ kind: "break", label }];
  const decide = (value: Expression | undefined): Statement[] => [
    when(
      substitute(test.test, () => value),
      leave(yes),
      leave(no),
    ),
  ];
  const threaded = thread([previous], flag, decide, true, []);
  if (flatten(threaded).length === flatten([previous]).length) return [previous, test];
  const block = (label: Label, inner: Statement[]): Statement => ({ kind: "block", label, body: inner, at: test.at });
  const deciding = block(yes, [...threaded, ...decide(undefined)]);
  return [block(end, [block(no, [deciding, ...test.then, ...leave(end)]), ...test.else])];
}

export const threadJumps = (func: Func): Func => tidy({ ...func, body: threadAll(func.body, func.parameters) });
