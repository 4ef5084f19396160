// Steps through what `for…of`, a spread and `Array.from` can take.

import type { ts } from "ts-morph";
import { IS_ARRAY, IS_BYTES, IS_STRING } from "../../../runtime/kernel/values.js";
import { refuse } from "../../diagnostics/diagnostic.js";
import { all, int, offset, op, temporary, use } from "../../ir/build.js";
import type { Expression } from "../../ir/ir.js";
import { elementAt, lengthOf } from "../builtins/fixed-arrays.js";
import type { List } from "../builtins/list-origins.js";
import { listLength, readElement } from "../builtins/local-arrays.js";
import { byteAt, charCodeAt } from "../builtins/native-functions.js";
import { currentMember } from "../builtins/records.js";
import { type Context, numberValue } from "../model/context.js";
import { describeShape, isTuple, isWithin, type RecordShape, STRING, type Value } from "../model/shapes.js";
import { onHost } from "../values/operators.js";
import { asReceiver, listOfTuple } from "./access.js";

/** Call it at the top of a loop: it leaves by `exit`, or gives the next element. */
export type Stepper = (exit: () => void) => Value;

const between = (unit: Expression, first: number): Expression =>
  op("ieq", op("and", op("toInt", unit), int(0xfc00)), int(first));

/** The host is given the one or two units, and not the whole string. */
function codePointAt(context: Context, text: Expression, index: Expression, node: ts.Node): [Value, Expression] {
  const units = [index, offset(index, 1)].map((at) => charCodeAt(context, text, numberValue(at), node));
  const isPair = all([between(units[0].leaves[0], 0xd800), between(units[1].leaves[0], 0xdc00)]);
  const width = context.save(op("select", isPair, int(2), int(1)));
  const spell = ([a, b, count]: string[]): string => `String.fromCharCode(${a}, ${b}).slice(0, ${count})`;
  return [onHost(context, node, [...units, numberValue(width)], spell, STRING), width];
}

export function iterate(context: Context, node: ts.Expression): Stepper {
  const access = { node, name: "Symbol.iterator", receiver: node };
  let value = context.freeze(asReceiver(context, context.expression(node), access));
  const tuple = isTuple(value.shape) ? (value as Value<RecordShape>) : undefined;
  if (tuple) value = listOfTuple(context, tuple, node);
  const { shape, leaves } = value;
  if (shape.form !== "list" && ![IS_ARRAY, IS_BYTES, IS_STRING].some((kind) => isWithin(shape, kind)))
    refuse(node, "unsupported-syntax", `\`${describeShape(shape)}\` as an iterable`);
  const fixedLength = shape.form === "list" ? undefined : lengthOf(context, leaves[0]);
  const elementAndWidth = (at: Expression): [Value, Expression] => {
    if (shape.form !== "value") {
      const copy = readElement(context, value as List, at);
      return [tuple ? currentMember(context, tuple, numberValue(at), copy, node) : copy, int(1)];
    }
    if (shape.element) return [elementAt(context, leaves[0], shape.element, at), int(1)];
    if (shape.kinds === IS_STRING) return codePointAt(context, leaves[0], at, node);
    return [byteAt(context, leaves[0], numberValue(at), node), int(1)];
  };
  const index = temporary("int", "index");
  context.set(index, int(0));
  return (exit) => {
    context.branch(op("ige", use(index), fixedLength ?? listLength(context, value as List)), exit);
    const [element, width] = elementAndWidth(use(index));
    const frozen = context.freeze(element);
    context.set(index, offset(use(index), width));
    return frozen;
  };
}
