// Code that can resume in its middle keeps every variable alive everywhere, and runs several times more slowly for it.
// Restarts are rare, so a tuned function gets a straight copy that cannot resume. When that must restart, it hands its
// frame and the last checkpoint's variables to the resumable one. A restart is always allowed, so it does the same in
// place of a second turn of a retry loop.

import { assign, int, op, temporary, use, when, zero } from "../src/ir/build.js";
import type { Expression, Func, Label, Statement, StatementOf, Variable } from "../src/ir/ir.js";
import { withoutUnreachable } from "../src/ir/tidy.js";
import { definitionsIn, flatten, rewrite } from "../src/ir/walk.js";
import { scheme } from "./calls.js";
import type { Optimistic } from "./optimistic.js";
import { afterRestart, isPatientLoop, onlyIfPatient, withoutPatience } from "./patience.js";
import { passing, type ResumePoint } from "./resume.js";

/** By the write that each follows. */
export type Checkpoints = Map<Statement, ResumePoint>;
/** A checkpoint's write, or undefined for the function's start. */
type Origin = Statement | undefined;

/** A loop that the function starts with, and that comes round only after a write, as it was but for copied loans. */
function retryLoopOf(plan: Optimistic): StatementOf<"loop"> | undefined {
  const loop = plan.periodAfter(undefined).find((statement) => statement.kind === "loop");
  if (loop === undefined || isPatientLoop(loop) || plan.readsFrom(loop.body.slice(0, 1)).includes(loop))
    return undefined;
  const isCopying = (statement: Statement): boolean =>
    statement.kind === "assign" &&
    statement.value.kind === "variable" &&
    statement.value.variable.isCopyOfLoan === true;
  const carried = plan.liveness.before(loop);
  const changes = [...definitionsIn(loop.body)].flatMap(([variable, all]) => (carried.has(variable) ? all : []));
  return changes.every(isCopying) && plan.readsFrom([loop]).some(plan.mayRestart) ? loop : undefined;
}

/** The resumable function as one that is given its state. */
function asCallee(resumable: Func, points: Checkpoints, state: Variable[]): Func {
  const given = state.map((variable) => ({ ...variable }));
  const copies = new Map([...points.values()].flatMap(({ saves }) => saves));
  return {
    ...resumable,
    name: `${resumable.name}$resuming`,
    entry: false,
    cold: true,
    derived: true,
    parameters: [...resumable.parameters, ...given],
    prologue: [
      afterRestart(),
      ...state.flatMap((variable, index) =>
        [variable, ...(copies.has(variable) ? [copies.get(variable)!] : [])].map((target) =>
          assign(target, use(given[index])),
        ),
      ),
    ],
    cleanup: [],
  };
}

/** For a function that looks for its frame late. */
interface Laziness {
  beforeWrite(write: Statement): Statement[];
  findFrame(): Statement[];
}

/** `last` is the checkpoint at which `resumable` resumes. */
export function withStraightPath(
  resumable: Func,
  plan: Optimistic,
  points: Checkpoints,
  last: Variable,
  { beforeWrite, findFrame }: Laziness,
): Func {
  const { parameters, results } = resumable;
  const unreached = onlyIfPatient(plan.body);
  const origins: Origin[] = [undefined, ...[...points.keys()].filter((write) => !unreached.includes(write))];
  const numberOf = (origin: Origin): Expression => int(origin ? points.get(origin)!.number! : 0);
  const liveAt = (origin: Origin): Variable[] =>
    [...(origin ? plan.liveness.after(origin) : plan.liveness.before(plan.body[0]))].filter(
      (variable) => !parameters.includes(variable),
    );
  const carried = [...new Set(origins.flatMap(liveAt))];
  const resuming = asCallee(resumable, points, [last, plan.frame, plan.half, ...carried]);

  const retry = retryLoopOf(plan);
  const inside = new Set<Origin>(flatten(retry?.body ?? []));
  const isInside = (origin: Origin): boolean => inside.has(origin);
  const periods = new Map(
    origins.map((origin) => [origin, new Set(plan.periodAfter(origin, isInside(origin) ? retry : undefined))]),
  );
  const exits = new Map(origins.map((origin): [Origin, Label] => [origin, { name: "stale" }]));
  const leaveFor = ([first, ...others]: Origin[]): Statement =>
    others.reduce<Statement>(
      (rest, origin) =>
        when(op("ieq", use(last), numberOf(origin)), [{ kind: "break", label: exits.get(origin)! }], [rest]),
      { kind: "break", label: exits.get(first)! },
    );
  const reaching = (statement: Statement): Origin[] => origins.filter((origin) => periods.get(origin)!.has(statement));
  const straight = plan.convert(
    (statement) => leaveFor(reaching(statement)),
    (write, converted) => [
      ...beforeWrite(write),
      ...converted,
      ...(points.has(write) ? passing(points.get(write)!, last) : []),
    ],
  );
  const hasty = withoutPatience(straight);
  const once = retry ? firstTurnOnly(hasty, retry.label, leaveFor(reaching(retry).filter(isInside))) : hasty;

  let body = [scheme("begin", [], plan.phase), ...once];
  for (const origin of origins) {
    const [live, saved] = [liveAt(origin), new Map(origin && points.get(origin)!.saves)];
    const values = carried.map((variable) =>
      live.includes(variable) ? use(saved.get(variable) ?? variable) : zero(variable.type),
    );
    const targets = results.map((type) => temporary(type));
    const args = [...parameters.map(use), numberOf(origin), use(plan.frame), use(plan.half), ...values];
    body = [
      { kind: "block", label: exits.get(origin)!, body },
      // It is this function that clears the frame.
      ...findFrame(),
      { kind: "call", callee: resuming, args, targets },
      { kind: "return", values: targets.map(use) },
    ];
  }
  return { ...resumable, body: withoutUnreachable(body) };
}

function firstTurnOnly(body: Statement[], label: Label, instead: Statement): Statement[] {
  const turn = { name: "turn" };
  return rewrite(body, (statement) => {
    if (statement.kind === "continue" && statement.label === label) return [{ kind: "break", label: turn }];
    if (statement.kind !== "loop" || statement.label !== label) return [statement];
    return [{ kind: "block", label, body: [{ kind: "block", label: turn, body: statement.body }, instead] }];
  });
}
