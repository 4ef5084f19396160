// Reads what never changes only once. Inlining brings many such reads together: an array's length at each index, and an
// object's class at each test. Under Free Access they are atomic and validated, so no later optimiser can merge them.

import { LENGTH } from "../../runtime/kernel/words.js";
import { assign, offset, use } from "./build.js";
import { flowForward, type Graph, graphOf } from "./flow.js";
import type { Expression, Func, Statement, Variable } from "./ir.js";
import { tidy } from "./tidy.js";
import { isWrite, rewrite, targetsOf } from "./walk.js";

/** `target` holds a copy of `base`, or what lies at an offset in it. */
interface Fact {
  target: Variable;
  base: Variable;
  at?: number;
  /** For an array: where `base` has its length. */
  lengthAt?: number;
}

type Facts = readonly Fact[];

/** The facts that hold before each statement on every path. A statement must always give the same one. */
function factsThroughout(
  graph: Graph,
  first: Statement,
  given: Map<Statement, Fact | undefined>,
): Map<Statement, Facts> {
  function transfer(statement: Statement, facts: Facts, edge: number): Facts {
    // Across a write, a value costs more to keep than to read again.
    if (edge === -1 || isWrite(statement)) return [];
    const targets = targetsOf(statement);
    if (targets.length === 0) return facts;
    const fact = given.get(statement);
    const kept = facts.filter(({ target, base }) => !targets.includes(target) && !targets.includes(base));
    return fact === undefined || targets.includes(fact.base) ? kept : [...kept, fact];
  }
  const merge = (known: Facts, incoming: Facts): Facts =>
    known.every((fact) => incoming.includes(fact)) ? known : known.filter((fact) => incoming.includes(fact));
  return flowForward<Facts>(graph, first, [], transfer, merge);
}

function copyIn(statement: Statement): Fact | undefined {
  if (statement.kind !== "assign" || statement.value.kind !== "variable") return undefined;
  const { target, value } = statement;
  return target.type === "ref" && value.type === "ref" ? { target, base: value.variable } : undefined;
}

function originOf(variable: Variable, copies: Facts): Variable {
  const copy = copies.find(({ target }) => target === variable);
  return copy ? originOf(copy.base, copies) : variable;
}

function placeOf(address: Expression): [base: Variable, offset: number] | undefined {
  if (address.kind === "variable") return [address.variable, 0];
  if (address.kind !== "operation" || address.operator !== "offset") return undefined;
  const [base, added] = address.operands;
  return base.kind === "variable" && added.kind === "constant" ? [base.variable, Number(added.value)] : undefined;
}

function readIn(statement: Statement, copies: Facts): Fact | undefined {
  const isFixed =
    (statement.kind === "heap" && statement.operation === "field") ||
    (statement.kind === "kernel" && statement.effect === "fixed" && /^peek/.test(statement.name));
  const place = isFixed ? placeOf(statement.args[0]) : undefined;
  const lengthAt = statement.kind === "heap" ? statement.lengthAt : undefined;
  return place && { target: targetsOf(statement)[0], base: originOf(place[0], copies), at: place[1], lengthAt };
}

export function reuseFixedReads(func: Func): Func {
  const graph = graphOf(func.body);
  const each = <T>(find: (statement: Statement) => T): Map<Statement, T> =>
    new Map([...graph.keys()].map((statement) => [statement, find(statement)]));
  const copies = factsThroughout(graph, func.body[0], each(copyIn));
  const reads = each((statement) => readIn(statement, copies.get(statement) ?? []));
  const available = factsThroughout(graph, func.body[0], reads);
  let changed = false;
  const body = rewrite(func.body, (statement, original) => {
    const [read, facts = []] = [reads.get(original), available.get(original)];
    if (read === undefined) return [statement];
    const earlier = facts.find(
      ({ target, base, at }) => base === read.base && at === read.at && target.type === read.target.type,
    );
    const array = facts.find(
      ({ target, lengthAt }) => target === read.base && read.at === LENGTH && lengthAt !== undefined,
    );
    if (earlier === undefined && (array === undefined || statement.kind !== "kernel")) return [statement];
    changed = true;
    if (earlier) return [assign(read.target, use(earlier.target))];
    return [{ ...statement, args: [offset(use(array!.base), array!.lengthAt!)] } as Statement];
  });
  // A field that is now a copy may show that two more reads are one.
  return changed ? reuseFixedReads(tidy({ ...func, body })) : func;
}
