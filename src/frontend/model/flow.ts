// What the compiler itself has proved at a point of a function. TypeScript's narrowing is unsound, and proves nothing.
//
// A fact is about one value, not about a variable: an assignment only gives the variable another subject. So no fact ever
// has to be taken back, and whatever loses track of a variable need only give it a new subject.

import type { ts } from "ts-morph";
import { IS_NULL, IS_SHARED, IS_UNDEFINED } from "../../../runtime/kernel/values.js";
import type { Expression } from "../../ir/ir.js";

/** What a value may be: a mask of kinds and, for a Shared object, a mask with a bit for each class id. */
export interface Known {
  kinds: number;
  classes: bigint;
}

export type Facts = ReadonlyMap<Subject, Known>;

/** A value that was computed once. Expressions that give it again have the same subject. */
export interface Subject {
  known?: Known;
  /** Its members that never change. */
  members?: Map<string, Subject>;
  /** What follows if it is truthy, falsy, or anything but undefined. */
  truthy?: Facts;
  falsy?: Facts;
  defined?: Facts;
  /** It is the `typeof` of this. */
  typeOf?: Subject;
  /** It is a field of `holder`, which some classes always set to one constant. Each key is a class's bit. */
  tag?: { holder: Subject; constants(): Map<bigint, Expression> };
}

/** A condition, and what follows from each answer. */
export interface Test {
  holds: Expression;
  yes: Facts;
  no: Facts;
}

export interface Flow {
  /** Of the variables that are assigned to. */
  subjects: ReadonlyMap<ts.Node, Subject>;
  facts: Facts;
  /** Variables and fields that may have been given no value yet. */
  unset: ReadonlySet<ts.Node>;
  isDead: boolean;
}

export const NO_FACTS: Facts = new Map();
export const START: Flow = { subjects: new Map(), facts: NO_FACTS, unset: new Set(), isDead: false };

export const knowing = (kinds: number, classes = -1n): Known => ({ kinds, classes: kinds & IS_SHARED ? classes : 0n });
export const ANYTHING = knowing(-1);

const meet = (a: Known, b: Known): Known => knowing(a.kinds & b.kinds, a.classes & b.classes);
const union = (a: Known, b: Known): Known => knowing(a.kinds | b.kinds, a.classes | b.classes);

export function both(a: Facts, b: Facts): Facts {
  if (b.size === 0) return a;
  const facts = new Map(a);
  for (const [subject, known] of b) facts.set(subject, meet(known, a.get(subject) ?? ANYTHING));
  return facts;
}

export function either(a: Facts, b: Facts): Facts {
  if (a === b) return a;
  return new Map(
    [...a].flatMap(([subject, known]) => (b.has(subject) ? [[subject, union(known, b.get(subject)!)]] : [])),
  );
}

export function restricting(subject: Subject | undefined, known: Known): Facts {
  if (subject === undefined) return NO_FACTS;
  return both(
    new Map([[subject, known]]),
    (known.kinds & IS_UNDEFINED) === 0 ? (subject.defined ?? NO_FACTS) : NO_FACTS,
  );
}

/** The flow once a value has turned out to be neither null nor undefined. */
export const withPresent = (flow: Flow, subject: Subject | undefined): Flow => ({
  ...flow,
  facts: both(flow.facts, restricting(subject, knowing(~(IS_NULL | IS_UNDEFINED)))),
});

export const knownIn = ({ facts }: Flow, subject: Subject | undefined): Known =>
  subject ? meet(subject.known ?? ANYTHING, facts.get(subject) ?? ANYTHING) : ANYTHING;

export function memberSubject(holder: Subject, name: string): Subject {
  holder.members ??= new Map();
  return holder.members.get(name) ?? holder.members.set(name, {}).get(name)!;
}

/** The flow on one side of a test. */
export const given = (flow: Flow, { holds, yes, no }: Test, answer: boolean): Flow => ({
  ...flow,
  facts: both(flow.facts, answer ? yes : no),
  isDead: flow.isDead || (holds.kind === "constant" && holds.value !== answer),
});

export function withSubject(flow: Flow, variable: ts.Node, subject: Subject): Flow {
  return { ...withUnset(flow, variable, false), subjects: new Map(flow.subjects).set(variable, subject) };
}

export function withUnset(flow: Flow, node: ts.Node, isUnset: boolean): Flow {
  if (flow.unset.has(node) === isUnset) return flow;
  return {
    ...flow,
    unset: new Set(isUnset ? [...flow.unset, node] : [...flow.unset].filter((other) => other !== node)),
  };
}

/** For a point that may come after any number of assignments to these. */
export function forgetting(flow: Flow, variables: ts.Node[]): Flow {
  const known = variables.filter((variable) => flow.subjects.has(variable));
  if (known.length === 0) return flow;
  return { ...flow, subjects: new Map([...flow.subjects, ...known.map((variable) => [variable, {}] as const)]) };
}

function mergeTwo(a: Flow, b: Flow): Flow {
  const subjects = new Map<ts.Node, Subject>();
  for (const [variable, first] of a.subjects) {
    const second = b.subjects.get(variable);
    if (second === undefined) continue;
    subjects.set(variable, first === second ? first : { known: union(knownIn(a, first), knownIn(b, second)) });
  }
  return { subjects, facts: either(a.facts, b.facts), unset: new Set([...a.unset, ...b.unset]), isDead: false };
}

/** Where paths meet. If none arrives, the point is dead, and otherwise like `fallback`. */
export function merged(paths: Flow[], fallback: Flow): Flow {
  const alive = paths.filter(({ isDead }) => !isDead);
  return alive.length === 0 ? { ...fallback, isDead: true } : alive.reduce(mergeTwo);
}
