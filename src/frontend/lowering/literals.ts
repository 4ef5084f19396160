// What makes tuples, records and local arrays: literals, `new Array`, `Array.of` and `Array.from`.

import { ts } from "ts-morph";
import { KEY_ORDER } from "../../../runtime/contract.js";
import { IS_NUMBER, IS_UNDEFINED } from "../../../runtime/kernel/values.js";
import { refuse } from "../../diagnostics/diagnostic.js";
import { float, int, op } from "../../ir/build.js";
import { plainShapeAt, shapeOf } from "../analysis/shapes-of-types.js";
import { checkedLength } from "../builtins/fixed-arrays.js";
import {
  hasMember,
  isLeftOut,
  joinOrders,
  missingMember,
  orderOf,
  overridden,
  type Part,
} from "../builtins/key-orders.js";
import type { List } from "../builtins/list-origins.js";
import { BAD_LENGTH, listLength, newList, push, setLength } from "../builtins/local-arrays.js";
import { box, bundle, currentMember, getBoxed, withMembers } from "../builtins/records.js";
import { type Context, numberValue, undefinedValue } from "../model/context.js";
import * as shapes from "../model/shapes.js";
import type { RecordShape, Shape, Value } from "../model/shapes.js";
import { checkKinds, choose, requirePresent } from "../values/conversions.js";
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
    const wanted = toWhole(context, shapes.memberOf(membersOfLiteral(context, source, undefined), 0), source);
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

/** A new record. `parts` say in what order it has its keys, if that is not the order of `members`. */
export function recordOf(
  context: Context,
  members: Map<string, Value>,
  node: ts.Node,
  parts?: Part[],
): Value<RecordShape> {
  const keys = [...members.keys()];
  if (!context.unit.has("key order")) return bundle([...members.values()], keys);
  const order = parts?.length ? joinOrders(context, parts, "spread", node) : orderOf(context, keys);
  return bundle([...members.values(), order], [...keys, KEY_ORDER]);
}

export function lowerArrayLiteral(context: Context, node: ts.ArrayLiteralExpression, hint: Shape | undefined): Value {
  const { checker } = context.unit;
  const wanted = hint && shapes.present(hint);
  const isTuple = checker.isTupleType(checker.getTypeAtLocation(node)) && !node.elements.some(ts.isSpreadElement);
  if (wanted?.form === "list" || !isTuple)
    return listOf(context, listShapeFor(context, node, hint), node.elements, node);
  return bundle(context.inOrder([], node.elements, wanted?.form === "record" ? wanted.members : []), undefined);
}

export const lowerObjectLiteral = (
  context: Context,
  node: ts.ObjectLiteralExpression,
  hint: Shape | undefined,
): Value => box(context, membersOfLiteral(context, node, hint), node);

function membersOfLiteral(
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
  let values: Value[] = [];
  for (const [key, source] of entries) {
    values = context.inOrder(values, [source], [hintFor(key)]);
    if (key === undefined && shapes.isBoxed(values.at(-1)!.shape))
      values.push(shallowCopy(context, values.pop()!, source));
    if (key === undefined) values.push(asOfNow(context, values.pop()!, source));
  }
  const groups = entries.map(([key, source], index) =>
    key === undefined ? new Map(spreadOf(values[index], source)) : new Map([[key, values[index]]]),
  );
  const ownKeys = (group: Map<string, Value>): string[] => [...group.keys()].filter((key) => key !== KEY_ORDER);
  const members = new Map<string, Value>();
  const optional = new Set<string>();
  const checked = new Set<string>();
  const partOf = (group: Map<string, Value>): Part => ({
    keys: ownKeys(group),
    order: group.get(KEY_ORDER) ?? orderOf(context, ownKeys(group)),
    checked: ownKeys(group).filter((key) => checked.has(key)),
  });
  groups.forEach((group, index) => {
    const { shape } = values[index];
    const isSpread = entries[index][0] === undefined;
    if (isSpread) context.unit.noteKeys("spread", shape as RecordShape);
    // A record that is spread may have more than its type says.
    for (const [key, earlier] of isSpread ? members : []) {
      if (group.has(key)) continue;
      context.unit.noteKeys("shown", shape as RecordShape);
      const value = overridden(context, partOf(group), key, earlier, node);
      if (value === undefined) continue;
      members.set(key, value);
      checked.add(key);
    }
    for (const key of ownKeys(group)) {
      const [value, earlier] = [group.get(key)!, members.get(key)];
      const isOptional = isSpread && !!(shape as RecordShape).optional?.includes(key);
      const lacks = isLeftOut(context, partOf(group), key, node);
      if (earlier === undefined && (isOptional || (lacks && !shapes.holdsList(value.shape)))) optional.add(key);
      else if (!isOptional && !lacks) optional.delete(key);
      const has = isOptional && earlier && hasMember(context, group.get(KEY_ORDER), key, value, node);
      const taken = has
        ? choose(
            context,
            has,
            () => value,
            () => earlier,
            node,
          )
        : value;
      const without = (): Value => earlier ?? (isOptional ? undefinedValue : missingMember(context, key, value));
      members.set(key, lacks ? choose(context, lacks, without, () => taken, node) : taken);
    }
  });
  const isOrdered = groups.some((group) => group.has(KEY_ORDER));
  // Where an optional member comes among the keys depends on whether it is there.
  if (
    groups.length > 1 &&
    values.some(({ shape }, index) => entries[index][0] === undefined && (shape as RecordShape).optional?.length)
  )
    context.unit.note("disordered keys");
  const record = recordOf(context, members, node, isOrdered ? groups.map(partOf) : undefined);
  return { ...record, shape: { ...record.shape, optional: [...optional] } };
}

function asOfNow(context: Context, value: Value, node: ts.Node): Value {
  if (!shapes.isKeyed(value.shape)) return value;
  const record = value as Value<RecordShape>;
  const members = record.shape.keys!.map((key, index) =>
    currentMember(context, record, key, shapes.memberOf(record, index), node),
  );
  return { ...value, ...withMembers(record.shape, members), borrowed: value.borrowed };
}

function shallowCopy(context: Context, boxed: Value, node: ts.Node): Value {
  const plain = plainShapeAt(context.unit, node);
  if (plain.form !== "record") return boxed;
  const object = requirePresent(context, boxed, "...");
  const members = plain.keys!.map((key) => getBoxed(context, object, key));
  const copy = bundle(
    members.map((member, index) =>
      plain.keys![index] === KEY_ORDER ? checkKinds(context, member, IS_NUMBER) : member,
    ),
    plain.keys,
  );
  return { ...copy, shape: { ...copy.shape, optional: plain.optional } };
}

function spreadOf(value: Value, node: ts.Node): [string, Value][] {
  const { shape } = value;
  if (shape.form !== "record" || !shape.keys)
    return refuse(node, "unsupported-syntax", "a spread of anything but a record");
  return shape.keys.map((key, index) => [key, shapes.memberOf(value as Value<RecordShape>, index)]);
}
