// `new`, and the literals that make tuples, records and local arrays.

import { ts } from "ts-morph";
import { IS_ARRAY, IS_NUMBER } from "../../runtime/kernel/values.js";
import { ANCHOR_BYTES, ANCHOR_CLASS, ANCHOR_TARGET } from "../../runtime/kernel/words.js";
import { refuse } from "../diagnostics/diagnostic.js";
import { int, offset } from "../ir/build.js";
import type { Expression } from "../ir/ir.js";
import { allocateArray, elementOffset, fixedLength, newCell } from "./arrays.js";
import { bind } from "./bindings.js";
import { argumentsOf } from "./calls.js";
import { initialiseCell } from "./cells.js";
import { type Context, numberValue, undefinedValue } from "./context.js";
import { convert } from "./convert.js";
import { invoke, argumentsFor } from "./invoke.js";
import { type List, newList, push, setLength } from "./lists.js";
import * as shapes from "./shapes.js";
import type { ClassInfo, Shape, Value, ValueShape } from "./shapes.js";
import { constructorSignature, signatureOf } from "./signatures.js";
import * as syntax from "./syntax.js";
import { shapeAt, shapeOf } from "./types.js";
import { toWord } from "./values.js";

export function construct(context: Context, info: ClassInfo, args: Value[], node: ts.Node): Value {
  const signature = constructorSignature(context.unit, info);
  const { id, bytes, anchor } = context.unit.layouts.get(info)!;
  const operands = argumentsFor(context, signature, args, node);
  const [object] = context.heap("allocate", [id, bytes], "ref");
  if (anchor) {
    const [box] = context.heap("allocate", [int(ANCHOR_CLASS), int(ANCHOR_BYTES)], "ref");
    context.kernel("poke", [offset(box, ANCHOR_TARGET), object], "write");
    context.heap("init", [offset(object, anchor), box]);
  }
  context.call(signature.func, [object, ...operands]);
  return { shape: shapes.ofClass(info), leaves: [object] };
}

/** Lowers `make` in place. `store` gets each expression that it returns, unevaluated. */
function inlineMaker(
  context: Context,
  make: ts.ArrowFunction,
  index: Expression,
  store: (result: ts.Expression | undefined) => void,
): void {
  if (make.parameters[0]) bind(context, make.parameters[0], numberValue(index));
  if (!ts.isBlock(make.body)) return store(make.body);
  const label = { name: "make" };
  const { scopes } = context;
  context.scopes = [{ kind: "lambda", store, exit: label }];
  try {
    const body = context.nested(() => {
      context.lowerers.statement(context, make.body as ts.Block);
      if (syntax.contains(make.body, ts.isTryStatement))
        refuse(make, "unsupported-syntax", "`try` inside the function that makes a FixedArray's elements");
    });
    context.emit({ kind: "block", label, body });
  } finally {
    context.scopes = scopes;
  }
}

function newFixedArray(context: Context, node: ts.NewExpression, element: NonNullable<ValueShape["element"]>): Value {
  const [lengthNode, makeNode] = node.arguments!;
  const make = syntax.unwrap(makeNode);
  const helper = ts.isArrowFunction(make) ? undefined : syntax.functionOf(syntax.symbolOf(context.unit.checker, make));
  const length = fixedLength(context, context.expression(lengthNode), node);
  const array = allocateArray(context, element, length);
  context.count(int(0), length, (index) => {
    const at = elementOffset(context, element, index);
    const storeValue = (value: Value): void =>
      void context.heap("init", [
        offset(array, at),
        toWord(context, convert(context, value, element as ValueShape, make)),
      ]);
    const store = (result: ts.Expression | undefined): void => {
      if (element.form === "value") return storeValue(result ? context.expression(result) : undefinedValue);
      const creation = result && syntax.unwrap(result);
      if (!creation || !ts.isNewExpression(creation))
        return refuse(
          result ?? make,
          "unsupported-syntax",
          "an existing cell as an element (return `new AtomicRef(…)`)",
        );
      initialiseCell(context, { shape: element, leaves: [array, at] }, argumentsOf(context, creation), creation);
    };
    if (ts.isArrowFunction(make) && !make.modifiers?.length) inlineMaker(context, make, index, store);
    else if (
      helper &&
      element.form === "value" &&
      context.unit.sources.has(helper.getSourceFile()) &&
      !ts.findAncestor(helper.parent, ts.isFunctionLike)
    ) {
      storeValue(invoke(context, signatureOf(context.unit, helper), [], [numberValue(index)], make));
    } else refuse(make, "closure-in-shared-code");
  });
  return { shape: { form: "value", kinds: IS_ARRAY, element }, leaves: [array] };
}

function listShapeFor(context: Context, node: ts.Expression, hint: Shape | undefined): List["shape"] {
  const { checker } = context.unit;
  const wanted = hint && shapes.present(hint);
  if (wanted?.form === "list") return wanted;
  const contextual = checker.getContextualType(node)?.getNonNullableType();
  const isUsable =
    contextual &&
    checker.isArrayType(contextual) &&
    !(contextual.getNumberIndexType()!.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown));
  const type = isUsable ? contextual : checker.getTypeAtLocation(node);
  if (type.getNumberIndexType()!.flags & ts.TypeFlags.Never) refuse(node, "any-type", "This array's element");
  return shapeOf(context.unit, type, node) as List["shape"];
}

function listOf(context: Context, shape: List["shape"], elements: Value[], node: ts.Node): Value {
  const list = newList(context, shape, undefined);
  for (const element of elements) push(context, list, element, node);
  return list;
}

export function lowerNew(context: Context, node: ts.NewExpression, hint: Shape | undefined): Value {
  const { unit } = context;
  const symbol = syntax.symbolOf(unit.checker, syntax.unwrap(node.expression));
  const info = symbol?.valueDeclaration && unit.classOf.get(symbol.valueDeclaration);
  if (info) return construct(context, info, argumentsOf(context, node), node);
  if (syntax.isBuiltIn(symbol) && symbol!.name === "Array") {
    const shape = listShapeFor(context, node, hint);
    const args = argumentsOf(context, node);
    if (args.length !== 1) return listOf(context, shape, args, node);
    if (!shapes.isWithin(shapes.present(args[0].shape), IS_NUMBER))
      refuse(node, "unsupported-syntax", "`new Array` with one argument that is not a length");
    const list = newList(context, shape, args[0].leaves[0]);
    setLength(context, list, args[0], node);
    return list;
  }
  const shape = syntax.apiName(symbol) ? shapeAt(unit, node) : undefined;
  if (shape?.form === "cell") return newCell(context, shape, argumentsOf(context, node), node);
  if (shape?.form === "value" && shape.element) return newFixedArray(context, node, shape.element);
  return refuse(node, "unsupported-syntax", `\`new ${node.expression.getText()}\`, which makes a host object`);
}

export function lowerArrayLiteral(context: Context, node: ts.ArrayLiteralExpression, hint: Shape | undefined): Value {
  const odd = node.elements.find((element) => ts.isSpreadElement(element) || ts.isOmittedExpression(element));
  if (odd) refuse(odd, "unsupported-syntax", "a spread or a hole in an array literal");
  const { checker } = context.unit;
  const wanted = hint && shapes.present(hint);
  const elements = context.inOrder([], node.elements, wanted?.form === "record" ? wanted.members : []);
  if (wanted?.form === "list" || !checker.isTupleType(checker.getTypeAtLocation(node)))
    return listOf(context, listShapeFor(context, node, hint), elements, node);
  return recordOf(elements, undefined);
}

function recordOf(members: Value[], keys: string[] | undefined): Value {
  return {
    shape: { form: "record", keys, members: members.map(({ shape }) => shape) },
    leaves: members.flatMap(({ leaves }) => leaves),
  };
}

export function lowerObjectLiteral(context: Context, node: ts.ObjectLiteralExpression): Value {
  const entries = node.properties.map((property): [string, ts.Expression] => {
    if (ts.isShorthandPropertyAssignment(property)) return [property.name.text, property.name];
    if (
      !ts.isPropertyAssignment(property) ||
      ts.isComputedPropertyName(property.name) ||
      property.name.text === "__proto__"
    ) {
      return refuse(property, "unsupported-syntax", "this in an object literal");
    }
    return [property.name.text, property.initializer];
  });
  return recordOf(
    context.inOrder(
      [],
      entries.map(([, value]) => value),
    ),
    entries.map(([key]) => key),
  );
}
