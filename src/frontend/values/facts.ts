// What each sort of test proves about its operands.

import * as is from "../../../runtime/kernel/values.js";
import type { Expression } from "../../ir/ir.js";
import { booleanValue, type Context } from "../model/context.js";
import {
  ANYTHING,
  both,
  either,
  type Facts,
  knowing,
  type Known,
  NO_FACTS,
  restricting,
  type Subject,
  type Test,
} from "../model/flow.js";
import { absentKinds, classMask, isCaught, NULLISH, PRIMITIVES, type Shape, type Value } from "../model/shapes.js";
import { KINDS_BY_TYPEOF } from "./operators.js";

type Answers = Omit<Test, "holds">;

const NOTHING: Answers = { yes: NO_FACTS, no: NO_FACTS };

export function knownOf(shape: Shape): Known {
  if (shape.form === "value") return knowing(shape.kinds, classMask(shape.classes));
  return isCaught(shape) ? ANYTHING : knowing(is.IS_DATA | absentKinds(shape));
}

/** The subject for a variable that is given the value. */
export function subjectOf({ shape, subject }: Value): Subject {
  // A record may lose members on its way, and with them what is known of those.
  return (shape.form === "value" && subject) || { known: knownOf(shape) };
}

export const ofKindTest = (subject: Subject | undefined, kinds: number): Answers => ({
  yes: restricting(subject, knowing(kinds)),
  no: restricting(subject, knowing(~kinds)),
});

export const ofClassTest = (subject: Subject | undefined, classes: bigint): Answers => ({
  yes: restricting(subject, knowing(is.IS_SHARED, classes)),
  no: restricting(subject, knowing(-1, ~classes)),
});

const together = (a: Answers, b: Answers): Answers => ({ yes: both(a.yes, b.yes), no: both(a.no, b.no) });

/** Each answer rules out the classes whose constant gives the other. `answerFor` gives undefined if it cannot tell. */
function ofTag(subject: Subject | undefined, answerFor: (constant: Expression) => boolean | undefined): Answers {
  if (subject?.tag === undefined) return NOTHING;
  const { holder, constants } = subject.tag;
  const all = [...constants()];
  const without = (answer: boolean): Facts =>
    restricting(
      holder,
      knowing(-1, ~all.reduce((mask, [bit, it]) => (answerFor(it) === answer ? mask | bit : mask), 0n)),
    );
  return { yes: without(false), no: without(true) };
}

export function ofTruth({ subject }: Value): Answers {
  const own = { yes: restricting(subject, knowing(~NULLISH)), no: restricting(subject, knowing(PRIMITIVES)) };
  const byTag = ofTag(subject, (it) => (it.kind === "constant" && it.type !== "ref" ? !!it.value : undefined));
  return together(together(own, byTag), { yes: subject?.truthy ?? NO_FACTS, no: subject?.falsy ?? NO_FACTS });
}

/** What comparing `value` with `other` shows of `value`. */
function ofComparison({ unit }: Context, { subject }: Value, other: Value, strict: boolean): Answers {
  const known = knownOf(other.shape);
  if (known.kinds === is.IS_NULL || known.kinds === is.IS_UNDEFINED)
    return ofKindTest(subject, strict ? known.kinds : NULLISH);
  if (!strict) return NOTHING;
  const answers = { yes: restricting(subject, known), no: NO_FACTS };
  const [leaf] = other.leaves;
  if (other.shape.form !== "value" || leaf.kind !== "constant") return answers;
  const name = Object.keys(KINDS_BY_TYPEOF).find((text) => unit.constants.get(text) === leaf);
  if (name && subject?.typeOf) return ofKindTest(subject.typeOf, KINDS_BY_TYPEOF[name]);
  const isEqual = (it: Expression): boolean | undefined =>
    it.kind === "constant" && it.type === leaf.type ? it.value === leaf.value : undefined;
  return together(answers, ofTag(subject, isEqual));
}

export const ofEquality = (context: Context, a: Value, b: Value, strict: boolean): Answers =>
  together(ofComparison(context, a, b, strict), ofComparison(context, b, a, strict));

export const negated = ({ yes, no }: Answers): Answers => ({ yes: no, no: yes });

export const ofAnd = (left: Answers, right: Answers): Answers => ({
  yes: both(left.yes, right.yes),
  no: either(left.no, both(left.yes, right.no)),
});

export const ofOr = (left: Answers, right: Answers): Answers => negated(ofAnd(negated(left), negated(right)));

/** A value whose being truthy or falsy shows these. */
export const showing = (value: Value, { yes, no }: Answers): Value => ({
  ...value,
  subject: { known: knownOf(value.shape), truthy: yes, falsy: no },
});

export const valueOfTest = (test: Test): Value => showing(booleanValue(test.holds), test);
