// Checkpoints, after Cohen's Free Access. Reads are optimistic and validated against the phase number. Before a write, the
// live pointers are published; after it, the function may have to restart, so it takes a checkpoint.
//
// A frame has a slot for each allocation or call that yields a pointer, and two halves for publishing. They take turns,
// so that a publication that fails validation leaves the last checkpoint's pointers where they were.

import { assign, int, kernel, not, offset, op, temporary, use, when, zero } from "../src/ir/build.js";
import { mapFunctions, throwingIn } from "../src/ir/calls.js";
import { graphOf, livenessOf, reachable, successorsOf } from "../src/ir/flow.js";
import type { Expression, Func, Statement, StatementOf, Variable } from "../src/ir/ir.js";
import { flatten, rewrite, targetsOf } from "../src/ir/walk.js";
import { anchoredIn, isReference, managedVariable } from "./anchors.js";
import { core, direct, scheme, untag } from "./calls.js";
import { findPeriods, endsPeriod, type Roles, rolesIn } from "./periods.js";
import { type Checkpoint, makeResumable } from "./resume.js";

const ATOMIC_FORM: Record<string, string> = { peek: "load", peekFloat: "loadFloat" };
const BARRIER = "barrier";

export function addCheckpoints(functions: Func[]): Func[] {
  const roles = rolesIn(functions);
  const mayThrow = throwingIn(functions);
  return mapFunctions(functions, (func) => addTo(func, mayThrow, roles));
}

/**
 * A throw must not be repeated, so all that may throw into a handler becomes a write, and so does entering the handler.
 * The handler moves out of its `catch`, where a restart could not reach it.
 */
function fenceHandlers(body: Statement[], mayThrow: (statement: Statement) => boolean, roles: Roles): Statement[] {
  const graph = graphOf(body);
  const barrier = (): Statement => kernel("scheme", BARRIER, []);
  return rewrite(body, (statement, original) => {
    if (statement.kind !== "try") {
      const exposed = graph.get(original)!.guard && mayThrow(original) && !endsPeriod(original, roles);
      return exposed ? [barrier(), statement] : [statement];
    }
    const label = { name: "attempt" };
    const attempt: Statement = { ...statement, body: [...statement.body, { kind: "break", label }], handler: [] };
    return [{ kind: "block", label, body: [attempt, barrier(), ...statement.handler] }];
  });
}

function addTo(source: Func, mayThrow: (statement: Statement) => boolean, roles: Roles): Func {
  const func = { ...source, body: fenceHandlers(source.body, mayThrow, roles) };
  const owner = roles.owns(source);
  const anchored = anchoredIn(func, owner ? func.parameters : []);
  const graph = graphOf(func.body);
  for (const [statement, edges] of graph) if (!mayThrow(statement)) delete edges.handler;
  const liveness = livenessOf(graph);
  const { needOf, isOptimistic } = findPeriods(func.body, graph, liveness, anchored, roles, owner);
  const statements = flatten(func.body);

  const isExposed = (variable: Variable | undefined): boolean =>
    variable !== undefined && isReference(variable) && !anchored.has(variable);
  const pointersAt = (statement: Statement): Variable[] => [...liveness.before(statement)].filter(isExposed);
  const returnsPointers = (statement: Statement): boolean =>
    owner && !func.entry && statement.kind === "return" && statement.values.some((v) => isExposed(managedVariable(v)));

  const sites = new Map<Statement, number>();
  let siteBytes = 0;
  for (const statement of statements) {
    const results = statement.kind === "call" ? statement.callee.results : targetsOf(statement).map(({ type }) => type);
    if (!endsPeriod(statement, roles) || !results.includes("ref")) continue;
    sites.set(statement, siteBytes);
    siteBytes += 4 * results.filter((type) => type === "ref").length;
  }
  const published = statements.filter((statement) => needOf(statement) === "publish");
  const halfBytes = 4 * published.reduce((most, statement) => Math.max(most, pointersAt(statement).length), 0);
  const frameBytes = siteBytes + 2 * halfBytes;

  const [phase, frame, half] = ["phase", "frame", "half"].map((name): Variable => ({ name, type: "int" }));
  const resultSlots = temporary("int", "resultSlots");
  const top = offset(use(frame), frameBytes);
  const restart = { name: "restart" };
  const giveUp = (): Statement =>
    owner ? { kind: "continue", label: restart } : { kind: "return", values: func.results.map(zero) };

  function check(name: string, args: Expression[], failsIf: boolean): Statement[] {
    const answer = temporary("bool");
    return [scheme(name, [...args, use(phase)], answer), when(failsIf ? use(answer) : not(use(answer)), [giveUp()])];
  }

  function prepare(statement: Statement): Statement[] {
    if (returnsPointers(statement)) {
      const values = (statement as StatementOf<"return">).values.filter((_, index) => func.results[index] === "ref");
      const stores = values.map((value, index) => scheme("publish", [offset(use(resultSlots), 4 * index), value]));
      return [...stores, ...check("commit", [top], false)];
    }
    if (needOf(statement) !== "publish") return needOf(statement) === "validate" ? check("isStale", [], true) : [];
    const pointers = pointersAt(statement);
    const stores = Array.from({ length: halfBytes / 4 }, (_, index) =>
      scheme("publish", [offset(use(half), 4 * index), index < pointers.length ? use(pointers[index]) : int(0)]),
    );
    const first = offset(use(frame), siteBytes);
    const otherHalf = op("select", op("ieq", use(half), first), offset(use(half), halfBytes), first);
    return [...stores, ...check("commit", [top], false), assign(half, otherHalf)];
  }

  function lower(statement: Statement, original: Statement): Statement[] {
    const site = sites.has(original) ? [offset(use(frame), sites.get(original)!)] : [];
    if (statement.kind === "call") {
      const args = [...statement.args, ...site, ...(roles.borrows(statement.callee) ? [use(phase)] : [])];
      return [...site.map(() => core("raiseSlots", [top])), { ...statement, args }];
    }
    if (statement.kind === "kernel") {
      if (isBarrier(statement)) return [];
      return [
        isOptimistic(original) ? { ...statement, name: ATOMIC_FORM[statement.name] ?? statement.name } : statement,
      ];
    }
    if (statement.kind !== "heap") return [statement];
    const { operation, args, targets } = statement;
    if (operation === "allocate") return [scheme("allocate", [...site, top, ...args], ...targets)];
    if (operation === "field" && isOptimistic(original)) return [core("load", args, ...targets)];
    if (operation !== "load" || statement.unpaired) return direct(statement);
    // This load gives up, with rubbish, if it meets a DCAS after the phase has changed.
    return [...untag(statement, (word) => scheme("load", [...args, use(phase)], word)), ...check("isStale", [], true)];
  }

  const mayRestart = (statement: Statement): boolean =>
    needOf(statement) !== "nothing" ||
    returnsPointers(statement) ||
    (statement.kind === "heap" && statement.operation === "load" && !statement.unpaired);

  const checkpoints: Checkpoint[] = [];
  const copies = new Map<Variable, Variable>();
  function checkpointAfter(write: Statement): Statement[] {
    const starts = successorsOf({ next: graph.get(write)!.next });
    const period = [...reachable(graph, starts, (statement) => endsPeriod(statement, roles))];
    if (!period.some(mayRestart)) return [];
    const changed = new Set(period.filter((statement) => !endsPeriod(statement, roles)).flatMap(targetsOf));
    const saves = [...liveness.after(write)]
      .filter((variable) => changed.has(variable))
      .map((variable): [Variable, Variable] => {
        if (!copies.has(variable)) copies.set(variable, { name: `${variable.name}Saved`, type: variable.type });
        return [variable, copies.get(variable)!];
      });
    checkpoints.push({ marker: kernel("scheme", "checkpoint", []), saves });
    return [checkpoints.at(-1)!.marker];
  }

  let body = rewrite(func.body, (statement, original) => [
    // A loop is entered again on each turn, so its check goes inside it.
    ...(statement.kind === "loop" ? [] : prepare(original)),
    ...lower(
      statement.kind === "loop" ? { ...statement, body: [...prepare(original), ...statement.body] } : statement,
      original,
    ),
    ...(endsPeriod(original, roles) ? checkpointAfter(original) : []),
  ]);
  if (!owner) return { ...func, parameters: [...func.parameters, ...(roles.borrows(source) ? [phase] : [])], body };

  const prologue = [...func.prologue];
  const cleanup = [...func.cleanup];
  if (frameBytes > 0 || statements.some(returnsPointers)) {
    prologue.unshift(core("findFrame", [int(frameBytes)], frame));
    if (halfBytes > 0) prologue.push(assign(half, offset(use(frame), siteBytes)));
    cleanup.unshift(scheme("leave", [use(frame), int(frameBytes)]));
  }
  if (checkpoints.length > 0) {
    const [last, resume] = ["checkpoint", "resume"].map((name): Variable => ({ name, type: "int" }));
    prologue.push(assign(last, int(0)));
    body = [assign(resume, use(last)), ...makeResumable(body, checkpoints, last, resume)];
  }
  if (
    statements.some(
      (statement) => mayRestart(statement) || (statement.kind === "call" && roles.borrows(statement.callee)),
    )
  ) {
    body = [{ kind: "loop", label: restart, body: [scheme("begin", [], phase), ...body] }];
  }
  const parameters = [...func.parameters, ...(!func.entry && func.results.includes("ref") ? [resultSlots] : [])];
  return { ...func, parameters, prologue, body, cleanup };
}

const isBarrier = (statement: Statement): boolean => statement.kind === "kernel" && statement.name === BARRIER;
