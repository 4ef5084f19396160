// Checkpoints, after Cohen's Free Access. Reads are optimistic and validated against the phase number. Before a write, the
// live pointers are published; after it, the function may have to restart, so it takes a checkpoint.

import { assign, int, kernel, offset, temporary, use, zero } from "../src/ir/build.js";
import { mapFunctions, throwingIn } from "../src/ir/calls.js";
import type { Func, Statement, Variable } from "../src/ir/ir.js";
import { dropUnreachable } from "../src/ir/tidy.js";
import { flatten, targetsOf } from "../src/ir/walk.js";
import { core, scheme } from "./calls.js";
import { Optimistic } from "./optimistic.js";
import { type Roles, rolesIn } from "./periods.js";
import { makeResumable, type ResumePoint } from "./resume.js";

export function addCheckpoints(functions: Func[]): Func[] {
  const roles = rolesIn(functions);
  const mayThrow = throwingIn(functions);
  return mapFunctions(functions, (func) => {
    const plan = new Optimistic(func, mayThrow, roles);
    if (!roles.owns(func)) return borrowing(func, plan, roles);
    const opening = plan.periodAfter(undefined);
    const firstWrites = opening.filter(plan.isWrite);
    const mayOnlyRead = firstWrites.length > 0 && opening.some(({ kind }) => kind === "return");
    const isSimple = func.prologue.length === 0 && !flatten(func.body).some(({ kind }) => kind === "try");
    return func.tuned && mayOnlyRead && isSimple
      ? splitAtFirstWrites(func, plan, firstWrites)
      : owning(func, plan, roles);
  });
}

/** A function that only reads works against its caller's phase, and returns at once when that is stale. */
function borrowing(func: Func, plan: Optimistic, roles: Roles): Func {
  const body = plan.convert(
    () => ({ kind: "return", values: func.results.map(zero) }),
    (_, converted) => converted,
  );
  return { ...func, parameters: [...func.parameters, ...(roles.borrows(func) ? [plan.phase] : [])], body };
}

const resumePoint = (saves?: ResumePoint["saves"]): ResumePoint => ({ marker: kernel("scheme", "resume", []), saves });

/** Converts the body with a checkpoint after each write that a restart can follow, and the given points before some. */
function withCheckpoints(
  plan: Optimistic,
  giveUp: () => Statement,
  before: Map<Statement, ResumePoint>,
): [Statement[], ResumePoint[]] {
  const points = [...before.values()];
  const copies = new Map<Variable, Variable>();
  const copyOf = (variable: Variable): Variable =>
    copies.get(variable) ?? copies.set(variable, { name: `${variable.name}Saved`, type: variable.type }).get(variable)!;
  const body = plan.convert(giveUp, (write, converted) => {
    const entered = before.has(write) ? [before.get(write)!.marker, ...converted] : converted;
    const period = plan.periodAfter(write);
    if (!period.some(plan.mayRestart)) return entered;
    const changed = new Set(period.filter((statement) => !plan.isWrite(statement)).flatMap(targetsOf));
    const saved = [...plan.liveness.after(write)].filter((variable) => changed.has(variable));
    points.push(resumePoint(saved.map((variable) => [variable, copyOf(variable)])));
    return [...entered, points.at(-1)!.marker];
  });
  return [body, points];
}

function withFrame(func: Func, plan: Optimistic): Func {
  const { frame, frameBytes } = plan;
  if (frameBytes === 0 && !flatten(plan.body).some(plan.returnsPointers)) return func;
  const firstHalf = plan.halfBytes > 0 ? [assign(plan.half, offset(use(frame), plan.siteBytes))] : [];
  return {
    ...func,
    prologue: [core("findFrame", [int(frameBytes)], frame), ...func.prologue, ...firstHalf],
    cleanup: [scheme("leave", [use(frame), int(frameBytes)]), ...func.cleanup],
  };
}

const counters = (): Variable[] => ["checkpoint", "resume"].map((name) => ({ name, type: "int" }));

/** A function that restarts by itself. */
function owning(func: Func, plan: Optimistic, roles: Roles): Func {
  const label = { name: "restart" };
  const [converted, points] = withCheckpoints(plan, () => ({ kind: "continue", label }), new Map());
  const [last, resume] = counters();
  let body =
    points.length === 0 ? converted : [assign(resume, use(last)), ...makeResumable(converted, points, last, resume)];
  const needsPhase = (statement: Statement): boolean =>
    plan.mayRestart(statement) || (statement.kind === "call" && roles.borrows(statement.callee));
  if (flatten(plan.body).some(needsPhase))
    body = [{ kind: "loop", label, body: [scheme("begin", [], plan.phase), ...body] }];
  const parameters = [...func.parameters, ...(!func.entry && func.results.includes("ref") ? [plan.resultSlots] : [])];
  const prologue = [...func.prologue, ...(points.length > 0 ? [assign(last, int(0))] : [])];
  return withFrame({ ...func, parameters, prologue, body }, plan);
}

/**
 * An entry that often gets by with reading keeps only that part, in the cheap form that has no frame and no checkpoints.
 * At its first write it hands its variables to the whole function, which resumes at that write.
 */
function splitAtFirstWrites(func: Func, plan: Optimistic, firstWrites: Statement[]): Func {
  const { phase, liveness } = plan;
  const entrances = new Map(firstWrites.map((write) => [write, resumePoint()]));
  const [last, resume] = counters();
  const locals = new Set(firstWrites.flatMap((write) => [...liveness.before(write)]));
  const carried = [resume, phase, ...[...locals].filter((variable) => !func.parameters.includes(variable))];
  const given = carried.map((variable) => ({ ...variable }));

  const [attempt, again] = [{ name: "attempt" }, { name: "restart" }];
  const [converted, points] = withCheckpoints(plan, () => ({ kind: "break", label: attempt }), entrances);
  const attempts: Statement[] = [
    { kind: "block", label: attempt, body: makeResumable(converted, points, last, resume) },
    scheme("begin", [], phase),
    assign(resume, use(last)),
  ];
  const writing = withFrame(
    {
      ...func,
      name: `${func.name}$writing`,
      entry: false,
      cold: true,
      derived: true,
      parameters: [...func.parameters, ...given],
      prologue: [assign(last, int(0)), ...carried.map((variable, index) => assign(variable, use(given[index])))],
      body: [{ kind: "loop", label: again, body: attempts }],
    },
    plan,
  );

  const label = { name: "restart" };
  const reading = plan.convert(
    () => ({ kind: "continue", label }),
    (write) => {
      const number = int(entrances.get(write)?.number ?? 0);
      const values = carried
        .slice(2)
        .map((variable) => (liveness.before(write).has(variable) ? use(variable) : zero(variable.type)));
      const targets = func.results.map((type) => temporary(type));
      const args = [...func.parameters.map(use), number, use(phase), ...values];
      return [
        { kind: "call", callee: writing, args, targets },
        { kind: "return", values: targets.map(use) },
      ];
    },
  );
  return { ...func, body: dropUnreachable([{ kind: "loop", label, body: [scheme("begin", [], phase), ...reading] }]) };
}
