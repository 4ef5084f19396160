// The methods of a local array.

import type { ts } from "ts-morph";
import { IS_NUMBER, IS_UNDEFINED } from "../../../runtime/kernel/values.js";
import { refuse } from "../../diagnostics/diagnostic.js";
import { float, int, offset, op, temporary, use } from "../../ir/build.js";
import type { Expression } from "../../ir/ir.js";
import { booleanValue, type Context, numberValue, undefinedValue } from "../model/context.js";
import { isValue, STRING, type Value } from "../model/shapes.js";
import { choose } from "../values/conversions.js";
import { callHost } from "../values/host-calls.js";
import { binary, toWhole } from "../values/operators.js";
import { andThen, hasKind, orElse } from "../values/representation.js";
import { pack } from "./array-packing.js";
import type { List } from "./list-origins.js";
import { getElement, listLength, newList, push, readElement, resize, toStored, writeElement } from "./local-arrays.js";

type Method = (context: Context, list: List, args: Value[], node: ts.Node) => Value;

const minus = (a: Expression, b: Expression): Expression => op("isub", a, b);
const clamped = (context: Context, number: Expression, limit: Expression): Expression =>
  context.save(op("toInt", op("min", op("max", number, float(0)), op("fromInt", limit))));

/** A negative position counts from the end. */
function relative(context: Context, value: Value, length: Expression, node: ts.Node): Expression {
  const position = toWhole(context, value, node);
  return op("select", op("flt", position, float(0)), op("fadd", position, op("fromInt", length)), position);
}

/** The optional `start` and `end` arguments of `slice` and its like. */
function rangeOf(context: Context, list: List, args: Value[], node: ts.Node): [start: Expression, end: Expression] {
  const length = listLength(context, list);
  const bound = (value: Value | undefined, otherwise: Expression): Expression => {
    if (value === undefined) return otherwise;
    const given = (): Value => numberValue(relative(context, value, length, node));
    const position = choose(context, hasKind(context, value, IS_UNDEFINED), () => numberValue(otherwise), given, node);
    return clamped(context, position.leaves[0], length);
  };
  return [bound(args[0], int(0)), bound(args[1], length)];
}

function copyOf(context: Context, list: List, start: Expression, end: Expression): List {
  const copy = newList(context, list.shape, undefined);
  resize(context, copy, context.save(op("select", op("ilt", start, end), minus(end, start), int(0))));
  context.count(start, end, (index) =>
    writeElement(context, copy, minus(index, start), readElement(context, list, index)),
  );
  return copy;
}

/** Puts `items` in the place of `count` elements. */
function replace(
  context: Context,
  list: List,
  start: Expression,
  count: Expression,
  items: Value[],
  node: ts.Node,
): void {
  const stored = items.map((item) => toStored(context, list, item, node));
  const length = listLength(context, list);
  const [tail, growth] = [offset(start, count), minus(int(items.length), count)].map((e) => context.share(e));
  const move = (from: Expression): void =>
    writeElement(context, list, offset(from, growth), readElement(context, list, from));
  context.branch(
    op("igt", growth, int(0)),
    () => {
      resize(context, list, offset(length, growth));
      context.count(tail, length, (index) => move(context.save(minus(offset(offset(length, tail), -1), index))));
    },
    () => {
      context.count(tail, length, move);
      resize(context, list, offset(length, growth));
    },
  );
  stored.forEach((item, index) => writeElement(context, list, offset(start, index), item));
}

/** Takes out the element at `index`, if the array has any. */
function take(context: Context, list: List, index: Expression, remove: () => void, node: ts.Node): Value {
  const taken = (): Value => {
    const value = context.freeze(readElement(context, list, index));
    remove();
    return value;
  };
  return choose(context, op("igt", listLength(context, list), int(0)), taken, () => undefinedValue, node);
}

/** The first index from `start` on, in steps of `step`, whose element matches; or -1. */
function search(
  context: Context,
  list: List,
  start: Expression,
  step: number,
  matches: (element: Value) => Expression,
): Expression {
  const index = temporary("int", "index");
  context.set(index, start);
  context.loop((exit) => {
    const test = (): void => context.branch(matches(readElement(context, list, use(index))), exit);
    context.branch(
      op("below", use(index), listLength(context, list)),
      test,
      () => (context.set(index, int(-1)), exit()),
    );
    context.set(index, offset(use(index), step));
  });
  return use(index);
}

const compared = (context: Context, operator: string, a: Value, b: Value, node: ts.Node): Expression =>
  binary(context, operator, a, b, node).leaves[0];

const METHODS: Record<string, Method> = {
  at: (context, list, [position], node) =>
    getElement(context, list, numberValue(relative(context, position, listLength(context, list), node)), node),

  fill(context, list, [value, ...range], node) {
    const stored = toStored(context, list, value, node);
    context.count(...rangeOf(context, list, range, node), (index) => writeElement(context, list, index, stored));
    return list;
  },

  includes(context, list, [wanted, ...range], node) {
    const isNaN = (value: Value): Expression => compared(context, "!==", value, value, node);
    const matches = (element: Value): Expression => {
      const same = compared(context, "===", element, wanted, node);
      if (!isValue(wanted) || (wanted.shape.kinds & IS_NUMBER) === 0) return same;
      return orElse(context, same, () => andThen(context, isNaN(wanted), () => isNaN(element)));
    };
    return booleanValue(op("ige", search(context, list, rangeOf(context, list, range, node)[0], 1, matches), int(0)));
  },

  indexOf(context, list, [wanted, ...range], node) {
    const [start] = rangeOf(context, list, range, node);
    return numberValue(search(context, list, start, 1, (element) => compared(context, "===", element, wanted, node)));
  },

  join(context, list, args, node) {
    const text = ([array, separator = ""]: string[]): string => `${array}.join(${separator})`;
    return callHost(context, {
      node,
      operands: [pack(context, list, node), ...args],
      text,
      result: STRING,
      closed: true,
    });
  },

  lastIndexOf(context, list, [wanted, from], node) {
    const length = listLength(context, list);
    const after = from && op("fadd", relative(context, from, length, node), float(1));
    const start = offset(after ? clamped(context, after, length) : length, -1);
    return numberValue(search(context, list, start, -1, (element) => compared(context, "===", element, wanted, node)));
  },

  pop(context, list, _, node) {
    const last = context.save(offset(listLength(context, list), -1));
    return take(context, list, last, () => resize(context, list, last), node);
  },

  push(context, list, args, node) {
    for (const value of args) push(context, list, value, node);
    return numberValue(listLength(context, list));
  },

  reverse(context, list) {
    const length = listLength(context, list);
    context.count(int(0), op("shr", length, int(1)), (low) => {
      const high = context.save(minus(offset(length, -1), low));
      const [first, last] = [low, high].map((index) => context.freeze(readElement(context, list, index)));
      writeElement(context, list, low, last);
      writeElement(context, list, high, first);
    });
    return list;
  },

  shift: (context, list, _, node) =>
    take(context, list, int(0), () => replace(context, list, int(0), int(1), [], node), node),

  slice: (context, list, args, node) => copyOf(context, list, ...rangeOf(context, list, args, node)),

  splice(context, list, [from, wanted, ...items], node) {
    const [start, length] = rangeOf(context, list, [from], node);
    const rest = minus(length, start);
    const count = wanted ? clamped(context, toWhole(context, wanted, node), rest) : context.save(rest);
    const removed = copyOf(context, list, start, offset(start, count));
    replace(context, list, start, count, items, node);
    return removed;
  },

  unshift(context, list, args, node) {
    replace(context, list, int(0), int(0), args, node);
    return numberValue(listLength(context, list));
  },
};

/** Finds the method before its arguments are lowered, since a refusal of those would be beside the point. */
export function listMethod(name: string, node: ts.Node): Method {
  if (!Object.hasOwn(METHODS, name)) refuse(node, "unsupported-array-method", name, Object.keys(METHODS).join(", "));
  return METHODS[name];
}
