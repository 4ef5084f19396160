// The call graph.

import type { Func, Statement } from "./ir.js";
import { rewrite, statementsOf } from "./walk.js";

export const calleesOf = (func: Func): Func[] => [
  ...new Set(
    statementsOf(func)
      .filter((statement) => statement.kind === "call")
      .map(({ callee }) => callee),
  ),
];

/** Groups of functions that call each other, callees before their callers. Tarjan's algorithm, with its own stack. */
export function callGroups(roots: Func[]): Func[][] {
  const groups: Func[][] = [];
  const order = new Map<Func, number>();
  const open: Func[] = [];
  const closed = new Set<Func>();
  const path: { func: Func; rest: Func[]; low: number }[] = [];
  const enter = (func: Func): void => {
    path.push({ func, rest: calleesOf(func).reverse(), low: order.size });
    order.set(func, order.size);
    open.push(func);
  };
  for (const root of roots) {
    if (!order.has(root)) enter(root);
    while (path.length > 0) {
      const top = path.at(-1)!;
      const callee = top.rest.pop();
      if (callee === undefined) {
        path.pop();
        if (top.low === order.get(top.func)) {
          groups.push(open.splice(open.lastIndexOf(top.func)));
          for (const func of groups.at(-1)!) closed.add(func);
        } else path.at(-1)!.low = Math.min(path.at(-1)!.low, top.low);
      } else if (!order.has(callee)) enter(callee);
      else if (!closed.has(callee)) top.low = Math.min(top.low, order.get(callee)!);
    }
  }
  return groups;
}

export const isRecursive = (group: Func[]): boolean => group.length > 1 || calleesOf(group[0]).includes(group[0]);
export const reachableFrom = (roots: Func[]): Func[] => callGroups(roots).flat();

/** The functions that hold such a statement or are among the `known`, and those that call one. */
export function functionsThat(roots: Func[], test: (statement: Statement) => boolean, known: Func[] = []): Set<Func> {
  const found = new Set<Func>(known);
  const counts = (statement: Statement): boolean =>
    statement.kind === "call" ? found.has(statement.callee) : test(statement);
  for (const group of callGroups(roots)) {
    if (group.some((func) => statementsOf(func).some(counts))) group.forEach((func) => found.add(func));
  }
  return found;
}

/** Tells which statements of these functions may throw. */
export function throwingIn(roots: Func[]): (statement: Statement) => boolean {
  const direct = (statement: Statement): boolean =>
    statement.kind === "throw" ||
    (statement.kind === "heap" && statement.operation === "allocate") ||
    (statement.kind === "kernel" && statement.throws === true);
  const throwers = functionsThat(roots, direct);
  return (statement) => (statement.kind === "call" ? throwers.has(statement.callee) : direct(statement));
}

/** Makes a new version of each function, whose calls go to the new versions. The old ones are left as they were. */
export function mapFunctions(functions: Func[], change: (func: Func) => Func): Func[] {
  const versions = new Map(reachableFrom(functions).map((func) => [func, { ...change(func) }]));
  const redirect = (body: Statement[]): Statement[] =>
    rewrite(body, (statement) => [
      statement.kind === "call"
        ? { ...statement, callee: versions.get(statement.callee) ?? statement.callee }
        : statement,
    ]);
  // A change may bring new functions of its own.
  const all = new Set(versions.values());
  for (const func of all) {
    func.body = redirect(func.body);
    for (const callee of calleesOf(func)) if (callee.derived) all.add(callee);
  }
  return functions.map((func) => versions.get(func)!);
}
