// Control flow and liveness. Every statement is a node: a compound one stands for the moment at which it is entered.

import type { Label, Statement, Variable } from "./ir.js";
import { targetsOf, usesOf } from "./walk.js";

export interface Edges {
  /** For an `if`, the two branches in order. `undefined` is the end of the body. */
  next: (Statement | undefined)[];
  /** Where a throw from here goes, if that is inside the function. */
  handler?: Statement;
  /** The `try` that `handler` belongs to. */
  guard?: Statement;
}

export type Graph = Map<Statement, Edges>;

export function graphOf(body: Statement[]): Graph {
  const graph: Graph = new Map();
  const exits = new Map<Label, Statement | undefined>();
  const heads = new Map<Label, Statement>();

  function link(list: Statement[], after: Statement | undefined, catching: Omit<Edges, "next">): Statement | undefined {
    list.forEach((statement, index) => {
      const edges: Edges = { next: [], handler: undefined, guard: undefined };
      graph.set(statement, edges);
      const next = list[index + 1] ?? after;
      if (statement.kind === "loop" || statement.kind === "block") {
        exits.set(statement.label, next);
        heads.set(statement.label, statement);
        edges.next = [link(statement.body, statement.kind === "loop" ? statement : next, catching)];
      } else if (statement.kind === "if") {
        edges.next = [link(statement.then, next, catching), link(statement.else, next, catching)];
      } else if (statement.kind === "try") {
        edges.next = [link(statement.body, next, { handler: statement.handler[0] ?? next, guard: statement })];
        link(statement.handler, next, catching);
      } else if (statement.kind === "break") edges.next = [exits.get(statement.label)];
      else if (statement.kind === "continue") edges.next = [heads.get(statement.label)];
      else if (statement.kind !== "return" && statement.kind !== "throw") edges.next = [next];
      if (catching.guard && ("targets" in statement || statement.kind === "throw")) Object.assign(edges, catching);
    });
    return list[0] ?? after;
  }

  link(body, undefined, {});
  return graph;
}

export const successorsOf = ({ next, handler }: Edges): Statement[] =>
  [...next, handler].filter((statement) => statement !== undefined);

/** The statements that can run after `starts`, these included, going no further than any that `stopsAt`. */
export function reachable(
  graph: Graph,
  starts: Statement[],
  stopsAt: (statement: Statement) => boolean = () => false,
): Set<Statement> {
  const seen = new Set(starts);
  for (const statement of seen) {
    if (!stopsAt(statement)) for (const next of successorsOf(graph.get(statement)!)) seen.add(next);
  }
  return seen;
}

export interface Liveness {
  before(statement: Statement): Set<Variable>;
  /** When the statement completes without throwing. */
  after(statement: Statement): Set<Variable>;
}

export function livenessOf(graph: Graph, uses: (statement: Statement) => Variable[] = usesOf): Liveness {
  const live = new Map([...graph.keys()].map((statement) => [statement, new Set(uses(statement))]));
  const after = (statement: Statement): Set<Variable> =>
    new Set(graph.get(statement)!.next.flatMap((next) => (next ? [...live.get(next)!] : [])));
  const backwards = [...graph].reverse();
  for (let changed = true; changed;) {
    changed = false;
    for (const [statement, { next, handler, guard }] of backwards) {
      const set = live.get(statement)!;
      const { size } = set;
      const targets = targetsOf(statement);
      for (const successor of next) {
        for (const variable of successor ? live.get(successor)! : [])
          if (!targets.includes(variable)) set.add(variable);
      }
      for (const variable of handler ? live.get(handler)! : []) set.add(variable);
      for (const variable of guard ? uses(guard) : []) set.add(variable);
      changed ||= set.size !== size;
    }
  }
  return { before: (statement) => live.get(statement)!, after };
}

/**
 * Tells whether a variable is live after a statement, if the `dropped` ones read nothing. For values that are used soon or
 * never, it costs far less than `livenessOf`.
 */
export function readsAfter(graph: Graph, dropped: Set<Statement>): (start: Statement, variable: Variable) => boolean {
  const readers = new Map<Variable, Set<Statement>>();
  for (const [statement, { guard }] of graph) {
    for (const variable of guard ? [...usesOf(statement), ...usesOf(guard)] : usesOf(statement))
      if (!readers.get(variable)?.add(statement)) readers.set(variable, new Set([statement]));
  }
  return (start, variable) => {
    const reading = readers.get(variable);
    if (reading === undefined || (reading.size === 1 && dropped.has([...reading][0]))) return false;
    const seen = new Set(graph.get(start)!.next);
    for (const statement of seen) {
      if (statement === undefined) continue;
      if (reading.has(statement) && !dropped.has(statement)) return true;
      const { next, handler } = graph.get(statement)!;
      if (!targetsOf(statement).includes(variable)) for (const successor of next) seen.add(successor);
      seen.add(handler);
    }
    return false;
  };
}

/** Runs a forward analysis to its fixed point, and returns the state before each statement that can run. */
export function flowForward<State>(
  graph: Graph,
  first: Statement,
  initial: State,
  /** `edge` is an index into `next`, or -1 for a throw. Returning `undefined` rules the edge out. */
  transfer: (statement: Statement, state: State, edge: number) => State | undefined,
  /** Returns `known` itself if `incoming` adds nothing. */
  merge: (known: State, incoming: State, statement: Statement) => State,
): Map<Statement, State> {
  const states = new Map([[first, initial]]);
  const pending = new Set([first]);
  for (const statement of pending) {
    pending.delete(statement);
    const { next, handler } = graph.get(statement)!;
    [handler, ...next].forEach((successor, index) => {
      const incoming = successor && transfer(statement, states.get(statement)!, index - 1);
      if (successor === undefined || incoming === undefined) return;
      const known = states.get(successor);
      const merged = known === undefined ? incoming : merge(known, incoming, successor);
      if (merged === known) return;
      states.set(successor, merged);
      pending.add(successor);
    });
  }
  return states;
}
