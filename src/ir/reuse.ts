// Reads what never changes only once. Inlining brings many such reads together: an array's length at each index, and an
// object's class at each test. Under Free Access they are atomic and validated, so no later optimiser can merge them.

import { LENGTH } from "../../runtime/kernel/words.js";
import { assign, offset, use } from "./build.js";
import { flowForward, graphOf } from "./flow.js";
import type { Expression, Func, Statement, Variable } from "./ir.js";
import { tidy } from "./tidy.js";
import { isWrite, rewrite, targetsOf } from "./walk.js";

/** `target` holds a copy of `base`, or what lies at an offset in it. */
interface Fact {
  target: Variable;
  base: Variable;
  at: number | undefined;
  /** For an array: where `base` has its length. */
  lengthAt?: number;
}

type Facts = readonly Fact[];

const isSame = (a: Fact, b: Fact): boolean => a.target === b.target && a.base === b.base && a.at === b.at;

const originOf = (variable: Variable, facts: Facts): Variable =>
  facts.find(({ target, at }) => target === variable && at === undefined)?.base ?? variable;

function placeOf(address: Expression): [base: Variable, offset: number] | undefined {
  if (address.kind === "variable") return [address.variable, 0];
  if (address.kind !== "operation" || address.operator !== "offset") return undefined;
  const [base, added] = address.operands;
  return base.kind === "variable" && added.kind === "constant" ? [base.variable, Number(added.value)] : undefined;
}

function factOf(statement: Statement, facts: Facts): Fact | undefined {
  const [target] = targetsOf(statement);
  if (statement.kind === "assign") {
    const { value } = statement;
    const isCopy = value.kind === "variable" && value.type === "ref" && target.type === "ref";
    return isCopy ? { target, base: originOf(value.variable, facts), at: undefined } : undefined;
  }
  const isFixed =
    (statement.kind === "heap" && statement.operation === "field") ||
    (statement.kind === "kernel" && statement.effect === "fixed" && /^peek/.test(statement.name));
  const place = isFixed ? placeOf(statement.args[0]) : undefined;
  if (place === undefined || target === undefined) return undefined;
  const base = originOf(place[0], facts);
  const holder = facts.find((fact) => fact.target === base && fact.lengthAt !== undefined);
  if (holder && place[1] === LENGTH) return { target, base: holder.base, at: holder.lengthAt };
  return { target, base, at: place[1], lengthAt: statement.kind === "heap" ? statement.lengthAt : undefined };
}

const knownAs = (read: Fact | undefined, facts: Facts): Variable | undefined =>
  read?.at === undefined
    ? undefined
    : facts.find(({ target, base, at }) => base === read.base && at === read.at && target.type === read.target.type)?.target;

function transfer(statement: Statement, facts: Facts, edge: number): Facts {
  // Across a write, a value costs more to keep than to read again.
  if (edge === -1 || statement.kind === "call" || isWrite(statement)) return [];
  const targets = targetsOf(statement);
  if (targets.length === 0) return facts;
  const found = factOf(statement, facts);
  const news = found === undefined || targets.includes(found.base) ? [] : [found];
  return [...facts.filter(({ target, base }) => !targets.includes(target) && !targets.includes(base)), ...news];
}

function merge(known: Facts, incoming: Facts): Facts {
  const common = known.filter((fact) => incoming.some((other) => isSame(fact, other)));
  return common.length === known.length ? known : common;
}

export function reuseFixedReads(func: Func): Func {
  const states = flowForward<Facts>(graphOf(func.body), func.body[0], [], transfer, merge);
  let changed = false;
  const body = rewrite(func.body, (statement, original) => {
    const facts = states.get(original) ?? [];
    const read = factOf(original, facts);
    const holder = knownAs(read, facts);
    changed ||= holder !== undefined;
    if (holder) return [assign(read!.target, use(holder))];
    const isLength = statement.kind === "kernel" && statement.isLength && read !== undefined;
    return [isLength ? { ...statement, args: [offset(use(read.base), read.at!)] } : statement];
  });
  // A field that is now a copy may show that two more reads are one.
  return changed ? reuseFixedReads(tidy({ ...func, body })) : func;
}
