// Keeps a number in an integer register where it provably is a 32-bit integer: a loop counter, an index, a level.
// It is an interval analysis. A number with no interval may be anything: a fraction, NaN or minus zero.

import { asInt, op, toExactInt, use } from "./build.js";
import { flowForward, graphOf } from "./flow.js";
import type { Expression, Func, Statement, Variable } from "./ir.js";
import { tidy } from "./tidy.js";
import { definitionsIn, rewrite, substitute, targetsOf, withOperands } from "./walk.js";

type Interval = readonly [low: number, high: number];
type State = ReadonlyMap<Variable, Interval>;

const INT: Interval = [-(2 ** 31), 2 ** 31 - 1];
/** Nothing in a heap is longer than the heap is large, and a header comes first. */
const MAX_LENGTH = 2 ** 31 - 2 ** 16;
/** A bound that keeps moving jumps to the next of these, so that the analysis ends. */
const LOWER_BOUNDS = [0, -1, INT[0], -Number.MAX_SAFE_INTEGER];
const UPPER_BOUNDS = [INT[1], Number.MAX_SAFE_INTEGER];

const isWithin = ([low, high]: Interval, [least, most]: Interval): boolean => low >= least && high <= most;
const hull = (a: Interval, b: Interval): Interval => [Math.min(a[0], b[0]), Math.max(a[1], b[1])];

function ofOperation(operator: string, [a, b, c]: (Interval | undefined)[]): Interval | undefined {
  if (operator === "select") return b && c && hull(b, c);
  if (operator === "clz") return [0, 32];
  if (operator === "bit") return [0, 1];
  if (a === undefined) return undefined;
  if (["fromInt", "floor", "ceil", "trunc"].includes(operator)) return a;
  if (operator === "fromUint") return a[0] >= 0 ? a : [0, 2 ** 32 - 1];
  if (b === undefined) return undefined;
  switch (operator) {
    case "fadd":
      return [a[0] + b[0], a[1] + b[1]];
    case "fsub":
      return [a[0] - b[1], a[1] - b[0]];
    case "fmul":
      return a[0] >= 0 && b[0] >= 0 ? [a[0] * b[0], a[1] * b[1]] : undefined;
    case "frem":
      return a[0] >= 0 && b[0] > 0 ? [0, b[1] - 1] : undefined;
    case "min":
    case "max":
      return [Math[operator](a[0], b[0]), Math[operator](a[1], b[1])];
    case "and":
      return a[0] >= 0 || b[0] >= 0
        ? [0, Math.min(...[a, b].filter(([low]) => low >= 0).map(([, high]) => high))]
        : undefined;
    default:
      return undefined;
  }
}

function intervalOf(expression: Expression, state: State): Interval | undefined {
  let interval: Interval | undefined;
  if (expression.kind === "constant") {
    const value = expression.value as number;
    if (Number.isInteger(value) && !Object.is(value, -0)) interval = [value, value];
  } else if (expression.kind === "variable") interval = state.get(expression.variable);
  else
    interval = ofOperation(
      expression.operator,
      expression.operands.map((operand) => intervalOf(operand, state)),
    );
  if (expression.type !== "float") return expression.type === "int" ? (interval ?? INT) : undefined;
  return interval && isWithin(interval, [-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER]) ? interval : undefined;
}

/** What a test's outcome says about the variables that it compares. */
function assume(test: Expression, outcome: boolean, state: State): State {
  if (test.kind !== "operation") return state;
  const { operator, operands } = test;
  if (operator === "not") return assume(operands[0], !outcome, state);
  if (operator === (outcome ? "both" : "either"))
    return assume(operands[1], outcome, assume(operands[0], outcome, state));
  const relation = /^[if]([lg])([te])$/.exec(operator);
  if (relation === null) return state;
  const [smaller, larger] = (relation[1] === "l") === outcome ? operands : operands.toReversed();
  const gap = (relation[2] === "t") === outcome ? 1 : 0;
  const [below, above] = [intervalOf(smaller, state), intervalOf(larger, state)];
  if (!below || !above) return state;
  const refined = new Map(state);
  const refine = (side: Expression, interval: Interval): void => {
    const inner = side.type === "float" ? (asInt(side) ?? side) : side;
    if (inner.kind === "variable" && interval[0] <= interval[1]) refined.set(inner.variable, interval);
  };
  refine(smaller, [below[0], Math.min(below[1], above[1] - gap)]);
  refine(larger, [Math.max(above[0], below[0] + gap), above[1]]);
  return refined;
}

function transfer(statement: Statement, state: State, edge: number): State {
  if (statement.kind === "if") return assume(statement.test, edge === 0, state);
  const targets = targetsOf(statement).filter(({ type }) => type === "float" || type === "int");
  if (edge === -1 || targets.length === 0) return state;
  const next = new Map(state);
  for (const target of targets) next.delete(target);
  const interval = statement.kind === "assign" ? intervalOf(statement.value, state) : undefined;
  if (interval) next.set(targets[0], interval);
  if (statement.kind === "kernel" && statement.isLength) next.set(targets[0], [0, MAX_LENGTH]);
  return next;
}

function merge(known: State, incoming: State, statement: Statement): State {
  let merged: Map<Variable, Interval> | undefined;
  for (const [variable, old] of known) {
    const other = incoming.get(variable);
    if (other && isWithin(other, old)) continue;
    merged ??= new Map(known);
    if (other === undefined) merged.delete(variable);
    else if (statement.kind !== "loop") merged.set(variable, hull(old, other));
    else {
      const low = other[0] < old[0] ? LOWER_BOUNDS.find((bound) => bound <= other[0])! : old[0];
      merged.set(variable, [low, other[1] > old[1] ? UPPER_BOUNDS.find((bound) => bound >= other[1])! : old[1]]);
    }
  }
  return merged ?? known;
}

export function narrowIntegers(func: Func): Func {
  const states = flowForward<State>(graphOf(func.body), func.body[0], new Map(), transfer, merge);
  const staysInRange = (statement: Statement): boolean => {
    const interval =
      statement.kind === "assign" ? intervalOf(statement.value, states.get(statement) ?? new Map()) : undefined;
    return interval !== undefined && isWithin(interval, INT);
  };
  const narrowed = new Map<Variable, Variable>();
  for (const [variable, definitions] of definitionsIn(func.body)) {
    if (variable.type === "float" && definitions.every(staysInRange))
      narrowed.set(variable, { ...variable, type: "int" });
  }
  if (narrowed.size === 0) return func;
  const widened = (variable: Variable): Expression | undefined =>
    narrowed.has(variable) ? op("fromInt", use(narrowed.get(variable)!)) : undefined;
  const body = rewrite(func.body, (original) => {
    const statement = withOperands(original, (operand) => substitute(operand, widened));
    const target = statement.kind === "assign" ? narrowed.get(statement.target) : undefined;
    return [
      target && statement.kind === "assign" ? { ...statement, target, value: toExactInt(statement.value) } : statement,
    ];
  });
  return tidy({ ...func, body });
}
