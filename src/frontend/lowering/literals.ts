// What makes tuples, records and local arrays: literals, `new Array`, `Array.of` and `Array.from`.

import { ts } from "ts-morph";
import { IS_NUMBER, IS_UNDEFINED } from "../../../runtime/kernel/values.js";
import { refuse } from "../../diagnostics/diagnostic.js";
import { float, int, op } from "../../ir/build.js";
import { shapeOf } from "../analysis/shapes-of-types.js";
import { checkedLength } from "../builtins/fixed-arrays.js";
import { BAD_LENGTH, type List, listLength, newList, push, setLength } from "../builtins/local-arrays.js";
import { type Context, numberValue, undefinedValue } from "../model/context.js";
import * as shapes from "../model/shapes.js";
import type { RecordShape, Shape, Value } from "../model/shapes.js";
import { toWhole } from "../values/operators.js";
import { iterate } from "./iteration.js";
import { applyMaker } from "./lambdas.js";

function listShapeFor(context: Context, node: ts.Expression, hint: Shape | undefined): List["shape"] {
  const { checker } = context.unit;
  const wanted = hint && shapes.present(hint);
  if (wanted?.form === "list") return wanted;
  const contextual = checker.getContextualType(node)?.getNonNullableType();
  const isUsable =
    contextual &&
    checker.isArrayType(contextual) &&
    !(contextual.getNumberIndexType()!.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown));
  const element = (isUsable ? contextual : checker.getTypeAtLocation(node)).getNumberIndexType();
  if (!element || element.flags & (ts.TypeFlags.Never | ts.TypeFlags.Any))
    refuse(node, "any-type", "This array's element (write `new Array<number>(…)`, say)");
  const shape = shapeOf(context.unit, element, node);
  if (shapes.holdsList(shape)) refuse(node, "escaping-array", "hold other local arrays");
  return context.unit.listOf(shape);
}

function listOf(context: Context, shape: List["shape"], elements: readonly ts.Expression[], node: ts.Node): Value {
  const list = newList(context, shape, undefined);
  for (const element of elements) {
    if (ts.isOmittedExpression(element)) refuse(node, "unsupported-syntax", "a hole in an array literal");
    if (!ts.isSpreadElement(element)) push(context, list, context.expression(element, shape.element), element);
    else {
      const next = iterate(context, element.expression);
      context.loop((exit) => push(context, list, next(exit), element));
    }
  }
  return list;
}

/** With or without `new`. */
export function lowerArrayConstructor(
  context: Context,
  node: ts.NewExpression | ts.CallExpression,
  hint: Shape | undefined,
): Value {
  const shape = listShapeFor(context, node, hint);
  const args: readonly ts.Expression[] = node.arguments ?? [];
  if (args.length !== 1 && !args.some(ts.isSpreadElement)) return listOf(context, shape, args, node);
  const length = context.expression(args[0]);
  if (args.length !== 1 || !shapes.isWithin(shapes.present(length.shape), IS_NUMBER))
    refuse(node, "unsupported-syntax", "`new Array` with one argument that is not a length");
  const list = newList(context, shape, length.leaves[0]);
  setLength(context, list, length, node);
  return list;
}

function lowerArrayFrom(context: Context, node: ts.CallExpression, hint: Shape | undefined): Value {
  const [source, make, self] = node.arguments;
  if (self) refuse(self, "unsupported-syntax", "a third argument of `Array.from`");
  const list = newList(context, listShapeFor(context, node, hint), undefined);
  const { element } = list.shape;
  const value = (result: Value): void => push(context, list, result, node);
  const add = (item: Value): void => {
    if (make === undefined) return value(item);
    applyMaker(context, make, [item, numberValue(listLength(context, list))], {
      value,
      expression: (result) => value(context.expression(result, element)),
      takesUndefined: (shapes.absentKinds(element) & IS_UNDEFINED) !== 0,
    });
  };
  if (
    ts.isObjectLiteralExpression(source) &&
    source.properties.map(({ name }) => name?.getText()).join() === "length"
  ) {
    const wanted = toWhole(context, shapes.memberOf(lowerObjectLiteral(context, source, undefined), 0), source);
    const length = checkedLength(context, numberValue(op("max", wanted, float(0))), BAD_LENGTH, source);
    context.count(int(0), length, () => add(undefinedValue));
  } else {
    const next = iterate(context, source);
    context.loop((exit) => add(next(exit)));
  }
  return list;
}

/** `path` is the callee as a global. */
export function callArrayMaker(
  context: Context,
  path: string,
  node: ts.CallExpression,
  hint: Shape | undefined,
): Value | undefined {
  if (path === "Array") return lowerArrayConstructor(context, node, hint);
  if (path === "Array.of") return listOf(context, listShapeFor(context, node, hint), node.arguments, node);
  return path === "Array.from" ? lowerArrayFrom(context, node, hint) : undefined;
}

export function recordOf(members: Value[], keys: string[] | undefined): Value<RecordShape> {
  return {
    shape: { form: "record", keys, members: members.map(({ shape }) => shape) },
    leaves: members.flatMap(({ leaves }) => leaves),
    borrowed: members.some(({ shape, borrowed }) => borrowed && shapes.holdsList(shape)),
  };
}

export function lowerArrayLiteral(context: Context, node: ts.ArrayLiteralExpression, hint: Shape | undefined): Value {
  const { checker } = context.unit;
  const wanted = hint && shapes.present(hint);
  const isTuple = checker.isTupleType(checker.getTypeAtLocation(node)) && !node.elements.some(ts.isSpreadElement);
  if (wanted?.form === "list" || !isTuple)
    return listOf(context, listShapeFor(context, node, hint), node.elements, node);
  return recordOf(context.inOrder([], node.elements, wanted?.form === "record" ? wanted.members : []), undefined);
}

export function lowerObjectLiteral(
  context: Context,
  node: ts.ObjectLiteralExpression,
  hint: Shape | undefined,
): Value<RecordShape> {
  const entries = node.properties.map((property): [string | undefined, ts.Expression] => {
    if (ts.isSpreadAssignment(property)) return [undefined, property.expression];
    if (ts.isShorthandPropertyAssignment(property)) return [property.name.text, property.name];
    if (
      !ts.isPropertyAssignment(property) ||
      ts.isComputedPropertyName(property.name) ||
      property.name.text === "__proto__"
    )
      return refuse(property, "unsupported-syntax", "this in an object literal");
    return [property.name.text, property.initializer];
  });
  const wanted = hint && shapes.present(hint);
  const hintFor = (key: string | undefined): Shape | undefined =>
    wanted?.form === "record" ? wanted.members[wanted.keys?.indexOf(key!) ?? -1] : undefined;
  const values = context.inOrder(
    [],
    entries.map(([, value]) => value),
    entries.map(([key]) => hintFor(key)),
  );
  const members = new Map(
    entries.flatMap(([key, source], index): [string, Value][] =>
      key === undefined ? spreadOf(values[index], source) : [[key, values[index]]],
    ),
  );
  return recordOf([...members.values()], [...members.keys()]);
}

function spreadOf(value: Value, node: ts.Node): [string, Value][] {
  const { shape } = value;
  if (shape.form !== "record" || !shape.keys || shape.optional?.length)
    return refuse(node, "unsupported-syntax", "a spread of anything but a record with no optional member");
  return shape.keys.map((key, index) => [key, shapes.memberOf(value as Value<RecordShape>, index)]);
}
