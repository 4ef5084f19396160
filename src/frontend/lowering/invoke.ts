// Calls a compiled function with values.

import type { ts } from "ts-morph";
import type { Expression } from "../../ir/ir.js";
import { unpack } from "../builtins/array-packing.js";
import { type Context, undefinedValue, valueIn } from "../model/context.js";
import { packedShape, type Value } from "../model/shapes.js";
import type { Signature } from "../model/unit.js";
import { convert } from "../values/conversions.js";

export function argumentsFor(context: Context, { parameters }: Signature, args: Value[], node: ts.Node): Expression[] {
  return parameters.flatMap(({ node: parameter, shape }, index) => {
    const value = args[index] ?? undefinedValue;
    context.unit.give(parameter, shape, value.shape);
    return convert(context, value, shape, node).leaves;
  });
}

/** A returned array is still packed. */
export function invokePacked(
  context: Context,
  signature: Signature,
  self: Expression[],
  args: Value[],
  node: ts.Node,
): Value {
  const targets = context.call(signature.func, [...self, ...argumentsFor(context, signature, args, node)]);
  return targets.length === 0
    ? { ...undefinedValue, shape: signature.result }
    : valueIn(packedShape(signature.result), targets);
}

export const invoke = (
  context: Context,
  signature: Signature,
  self: Expression[],
  args: Value[],
  node: ts.Node,
): Value => unpack(context, invokePacked(context, signature, self, args, node), signature.result, node);
