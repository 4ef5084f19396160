// The analysis behind checkpoints.ts: where a function must validate its reads, and where it must publish its pointers.

import { functionsThat } from "../src/ir/calls.js";
import { flowForward, type Graph, type Liveness } from "../src/ir/flow.js";
import type { Expression, Func, Statement, Variable } from "../src/ir/ir.js";
import { insideLoops, isRead, isWrite, operandsOf, targetsOf, usesOf } from "../src/ir/walk.js";
import { isReference, managedVariable, sourceOf } from "./anchors.js";

export interface Roles {
  /** It restarts by itself, and its caller treats the call as a write. */
  owns(func: Func): boolean;
  /** It only reads, against its caller's phase. It returns rubbish once that is stale, and its caller validates. */
  borrows(func: Func): boolean;
}

export function rolesIn(functions: Func[]): Roles {
  const writers = functionsThat(functions, (statement) => isWrite(statement) || statement.kind === "try");
  const readers = functionsThat(functions, isRead);
  const owns = (func: Func): boolean => func.entry === true || func.derived === true || writers.has(func);
  return { owns, borrows: (func) => !owns(func) && readers.has(func) };
}

export const endsPeriod = (statement: Statement, roles: Roles): boolean =>
  statement.kind === "call" ? roles.owns(statement.callee) : isWrite(statement);

interface State {
  /** Something has been read since the last validation, so even the path taken may be wrong. */
  unchecked: boolean;
  /** Variables that may hold rubbish. */
  suspect: Variable[];
  /** Pointers that no frame holds. */
  loose: Variable[];
  /** Pointers held only by the slot of the allocation or call that made them. */
  atSite: Variable[];
  /** The loops that have begun a turn since the last validation. */
  turning: Statement[];
}

export type Need = "nothing" | "validate" | "publish";

const union = <T>(a: T[], b: T[]): T[] => (b.every((v) => a.includes(v)) ? a : [...new Set([...a, ...b])]);

/** An object plus a constant stays inside the heap even if the object has been reclaimed. */
const isNear = (address: Expression): boolean =>
  address.kind !== "operation" ||
  (address.operator === "offset" && address.operands[1].kind === "constant" && isNear(address.operands[0]));

export interface Periods {
  needOf(statement: Statement): Need;
  /** Whether a read must be atomic and validated, because its object may have been reclaimed. */
  isOptimistic(statement: Statement): boolean;
}

export function findPeriods(
  body: Statement[],
  graph: Graph,
  liveness: Liveness,
  anchored: Set<Variable>,
  roles: Roles,
  owner: boolean,
  parameters: Variable[],
): Periods {
  const repeated = insideLoops(body);
  const isOptimistic = (statement: Statement, { loose }: State): boolean =>
    isRead(statement) && usesOf(statement).some((variable) => loose.includes(variable));

  function need(statement: Statement, state: State): Need {
    const validate = (necessary: boolean): Need => (necessary ? "validate" : "nothing");
    if (endsPeriod(statement, roles)) {
      const live = liveness.before(statement);
      const reusesSite = repeated.has(statement) && targetsOf(statement).some(isReference);
      const exposed = [...state.loose, ...(reusesSite ? state.atSite : [])];
      return exposed.some((variable) => live.has(variable)) ? "publish" : validate(state.unchecked);
    }
    if (isRead(statement)) {
      const suspect = usesOf(statement).some((variable) => state.suspect.includes(variable));
      return validate(suspect || (state.unchecked && !operandsOf(statement).every(isNear)));
    }
    if (statement.kind === "return") return validate(state.unchecked && owner);
    // Each turn of a loop validates somewhere, or rubbish could keep it turning for ever.
    if (statement.kind === "loop") return validate(state.unchecked && state.turning.includes(statement));
    return validate(state.unchecked && (statement.kind === "call" || statement.kind === "throw"));
  }

  function transfer(statement: Statement, before: State, edge: number): State {
    const needed = need(statement, before);
    let state = needed === "nothing" ? before : { ...before, unchecked: false, suspect: [], turning: [] };
    if (statement.kind === "loop") state = { ...state, turning: union(state.turning, [statement]) };
    if (needed === "publish") state = { ...state, loose: [], atSite: [] };
    const targets = targetsOf(statement);
    if (edge === -1 || targets.length === 0) return state;

    const pointers = targets.filter((target) => isReference(target) && !anchored.has(target));
    const set = (list: Variable[], members: Variable[]): Variable[] => [
      ...list.filter((variable) => !targets.includes(variable)),
      ...members,
    ];
    if (statement.kind === "assign") {
      const source = managedVariable(statement.value);
      const inherit = (list: Variable[]): Variable[] => set(list, source && list.includes(source) ? targets : []);
      const suspect = usesOf(statement).some((variable) => state.suspect.includes(variable)) ? targets : [];
      return {
        ...state,
        suspect: set(state.suspect, suspect),
        loose: inherit(state.loose),
        atSite: inherit(state.atSite),
      };
    }
    if (endsPeriod(statement, roles))
      return { ...state, loose: set(state.loose, []), atSite: set(state.atSite, pointers) };
    const suspect = statement.kind === "call" ? roles.borrows(statement.callee) : isOptimistic(statement, state);
    const holder = sourceOf(statement);
    const loose = suspect || holder === undefined ? pointers : [];
    // A readonly field of a published object lasts as long as that publication.
    const atSite = holder && state.atSite.includes(holder) ? pointers : [];
    return {
      // A pointer from a pinned cell is a real one, but its address may be another object's by the time it is compared.
      unchecked: state.unchecked || suspect || loose.length > 0,
      suspect: set(state.suspect, suspect ? targets : []),
      loose: set(state.loose, loose),
      atSite: set(state.atSite, atSite),
      turning: state.turning,
    };
  }

  function merge(known: State, incoming: State): State {
    const merged = {
      unchecked: known.unchecked || incoming.unchecked,
      suspect: union(known.suspect, incoming.suspect),
      loose: union(known.loose, incoming.loose),
      atSite: union(known.atSite, incoming.atSite),
      turning: union(known.turning, incoming.turning),
    };
    return (Object.keys(merged) as (keyof State)[]).every((key) => merged[key] === known[key]) ? known : merged;
  }

  const loose = owner ? [] : parameters.filter(isReference);
  const initial = { unchecked: false, suspect: [], loose, atSite: [], turning: [] };
  const states = flowForward<State>(graph, body[0], initial, transfer, merge);
  return {
    isOptimistic: (statement) => states.has(statement) && isOptimistic(statement, states.get(statement)!),
    needOf: (statement) => (states.has(statement) ? need(statement, states.get(statement)!) : "nothing"),
  };
}
