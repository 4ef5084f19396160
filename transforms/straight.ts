// Code that can resume in its middle keeps every variable alive everywhere, and runs several times more slowly for it.
// Restarts are rare, so a tuned function gets a straight copy that cannot resume. If it must restart after a write, it
// hands its frame and the checkpoint's variables to the resumable one.

import { assign, int, op, temporary, use, when, zero } from "../src/ir/build.js";
import type { Expression, Func, Label, Statement, Variable } from "../src/ir/ir.js";
import { dropUnreachable } from "../src/ir/tidy.js";
import { scheme } from "./calls.js";
import type { Optimistic } from "./optimistic.js";
import { passing, type ResumePoint } from "./resume.js";

/** `points` are the checkpoints of `resumable`, by the write that each follows, and `last` is the one to resume at. */
export function withStraightPath(
  resumable: Func,
  plan: Optimistic,
  points: Map<Statement, ResumePoint>,
  last: Variable,
  beforeWrite: (write: Statement) => Statement[],
): Func {
  const { parameters, results } = resumable;
  const liveAt = (write: Statement): Variable[] =>
    [...plan.liveness.after(write)].filter((variable) => !parameters.includes(variable));
  const state = [last, plan.frame, plan.half];
  const carried = [...new Set([...points.keys()].flatMap(liveAt))];
  const given = new Map([...state, ...carried].map((variable) => [variable, { ...variable }]));
  const copies = new Map([...points.values()].flatMap(({ saves }) => saves));
  const resuming: Func = {
    ...resumable,
    name: `${resumable.name}$resuming`,
    entry: false,
    cold: true,
    derived: true,
    parameters: [...parameters, ...given.values()],
    prologue: [...given].map(([variable, value]) => assign(copies.get(variable) ?? variable, use(value))),
    cleanup: [],
  };
  resuming.prologue.push(...[...copies].map(([variable, copy]) => assign(variable, use(copy))));

  const restart = { name: "restart" };
  const exits = new Map([...points.keys()].map((write): [Statement, Label] => [write, { name: "stale" }]));
  const periods = [undefined, ...points.keys()].map((write) => [write, new Set(plan.periodAfter(write))] as const);
  const jumpFor = (write: Statement | undefined): Statement =>
    write ? { kind: "break", label: exits.get(write)! } : { kind: "continue", label: restart };
  const giveUp = (statement: Statement): Statement => {
    const [first, ...others] = periods.filter(([, period]) => period.has(statement)).map(([write]) => write);
    const isLast = (write: Statement): Expression => op("ieq", use(last), int(points.get(write)!.number!));
    return others.reduce<Statement>((rest, write) => when(isLast(write!), [jumpFor(write)], [rest]), jumpFor(first));
  };
  const straight = plan.convert(giveUp, (write, converted) => [
    ...beforeWrite(write),
    ...converted,
    ...(points.has(write) ? passing(points.get(write)!, last) : []),
  ]);

  let body: Statement[] = [{ kind: "loop", label: restart, body: [scheme("begin", [], plan.phase), ...straight] }];
  for (const [write, { number, saves }] of points) {
    const [live, saved] = [liveAt(write), new Map(saves)];
    const values = carried.map((variable) =>
      live.includes(variable) ? use(saved.get(variable) ?? variable) : zero(variable.type),
    );
    const targets = results.map((type) => temporary(type));
    const args = [...parameters.map(use), int(number!), use(plan.frame), use(plan.half), ...values];
    body = [
      { kind: "block", label: exits.get(write)!, body },
      { kind: "call", callee: resuming, args, targets },
      { kind: "return", values: targets.map(use) },
    ];
  }
  return { ...resumable, body: dropUnreachable(body) };
}
