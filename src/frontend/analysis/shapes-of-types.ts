// From TypeScript's types to shapes.

import { ts } from "ts-morph";
import { KEY_ORDER } from "../../../runtime/contract.js";
import * as is from "../../../runtime/kernel/values.js";
import { Refusal, refuse } from "../../diagnostics/diagnostic.js";
import * as shapes from "../model/shapes.js";
import type { CellShape, RecordShape, Shape, ValueShape } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import { apiName, isBuiltIn, typeAt } from "../source/syntax.js";
import { argumentsByMember } from "./record-classes.js";

const { TypeFlags } = ts;
const KINDS_BY_FLAG: [ts.TypeFlags, number][] = [
  [TypeFlags.Never, 0],
  [TypeFlags.VoidLike, is.IS_UNDEFINED],
  [TypeFlags.Null, is.IS_NULL],
  [TypeFlags.BooleanLike, is.IS_BOOLEAN],
  [TypeFlags.NumberLike, is.IS_NUMBER],
  [TypeFlags.BigIntLike, is.IS_BIGINT],
  [TypeFlags.StringLike, is.IS_STRING],
];
const DEEPEST_TYPE = 12;

/** The keys under which `Assumptions.nullable` knows a shape's objects. */
export function nullableKeys({ kinds, classes }: ValueShape): (ts.Node | string)[] {
  const shared = kinds & is.IS_SHARED ? (classes?.map((info) => shapes.rootOf(info).node) ?? ["any"]) : [];
  return kinds & is.IS_ARRAY ? [...shared, "array"] : shared;
}

/**
 * The host sees no boxed record. And what it passes as an `argument` must be just what the type says, even where an
 * assertion elsewhere can bring null into that.
 */
export type View = "host" | "argument";

export function shapeOf(unit: Unit, root: ts.Type, node: ts.Node, view?: View): Shape {
  const { checker } = unit;
  const unsupported = (type: ts.Type): never => refuse(node, "unsupported-type", checker.typeToString(type));

  function convert(type: ts.Type, depth: number): Shape {
    if (depth > DEEPEST_TYPE) return unsupported(root);
    if (type.flags & TypeFlags.Any) {
      const subject = `\`${((node as ts.NamedDeclaration).name ?? node).getText().slice(0, 40)}\``;
      return refuse(
        node,
        type === checker.getAnyType() || !isUnresolved(type) ? "any-type" : "unresolved-type",
        subject,
      );
    }
    if (type.flags & TypeFlags.Unknown) return shapes.ANY;
    if (type.isUnion()) return type.types.map((part) => convert(part, depth)).reduce((a, b) => shapes.join(a, b, node));
    const primitive = KINDS_BY_FLAG.find(([flag]) => type.flags & flag);
    if (primitive) return shapes.ofKinds(primitive[1]);
    if (type.isIntersection()) return intersect(type, depth);
    if (type.flags & TypeFlags.Instantiable) {
      const constraint = checker.getBaseConstraintOfType(type);
      // An object constraint allows Shared objects and copied data alike.
      const bound = constraint && constraint !== type && !isStructural(constraint) && convert(constraint, depth + 1);
      if (!bound || bound === shapes.ANY) return shapes.ANY;
      return bound.form === "value" ? { ...bound, generic: true } : bound;
    }
    return type.flags & TypeFlags.Object ? convertObject(type as ts.ObjectType, depth + 1) : unsupported(type);
  }

  function isStructural(type: ts.Type): boolean {
    if (type.isUnion()) return type.types.some(isStructural);
    const symbol = type.getSymbol();
    const isNamed = apiName(symbol) || (symbol && symbol.flags & ts.SymbolFlags.Class) || symbol?.name === "Uint8Array";
    return (
      (type.flags & (TypeFlags.Object | TypeFlags.NonPrimitive)) !== 0 && !isNamed && !unit.implementers.has(symbol!)
    );
  }

  function intersect(type: ts.IntersectionType, depth: number): Shape {
    const parts = type.types.filter((part) => !isStructural(part)).map((part) => convert(part, depth));
    if (parts.length === 0) return convertRecord(type, depth + 1);
    return parts.reduce((a, b) => {
      if (a.form !== "value" || b.form !== "value") return a.form === "value" ? b : a;
      const classes = shapes.classesWithin(a, b) ? a.classes : b.classes;
      const generic = a.generic || b.generic;
      return { form: "value", kinds: a.kinds & b.kinds, classes, element: a.element ?? b.element, generic };
    });
  }

  function object(shape: ValueShape): ValueShape {
    const lax = view !== "argument" && nullableKeys(shape).some((key) => unit.nullable.has(key));
    return lax ? { ...shape, kinds: shape.kinds | shapes.NULLISH } : shape;
  }

  function convertObject(type: ts.ObjectType, depth: number): Shape {
    const symbol = type.getSymbol();
    const parameters = (): readonly ts.Type[] => checker.getTypeArguments(type as ts.TypeReference);
    const api = apiName(symbol);
    const stored = (allowCells: boolean): ValueShape | CellShape => {
      const [contents] = parameters();
      const shape = isStructural(contents) ? undefined : convert(contents, depth);
      if (shape?.form === "value" || (allowCells && shape?.form === "cell")) return shape;
      return refuse(node, "host-object-in-field", api!, checker.typeToString(contents));
    };
    const isInstance = type.getConstructSignatures().length === 0;
    const info = symbol?.valueDeclaration && unit.classOf.get(symbol.valueDeclaration);
    if (info && isInstance) return object(shapes.ofClass(info));
    const classes = unit.implementers.get(symbol!);
    if (classes) return object({ form: "value", kinds: is.IS_SHARED, classes });
    if (api === "Shared") return object(shapes.ofKinds(is.IS_SHARED));
    if (api === "FixedArray") return object({ form: "value", kinds: is.IS_ARRAY, element: stored(true) });
    const cell = (Object.keys(shapes.CELL_CLASSES) as CellShape["cell"][]).find(
      (key) => shapes.CELL_CLASSES[key] === api,
    );
    if (cell === "int") return { form: "cell", cell, holds: shapes.NUMBER };
    if (cell)
      return {
        form: "cell",
        cell,
        holds: shapes.orAbsent(stored(false), cell === "weak" ? is.IS_NULL : 0) as ValueShape,
      };
    if (checker.isTupleType(type)) {
      const { target } = type as ts.TupleTypeReference;
      if (target.combinedFlags & ts.ElementFlags.NonRequired) return unsupported(type);
      const elements = parameters().slice(0, target.fixedLength);
      return shapes.tupleOf(
        elements.map((member) => convert(member, depth)),
        unit.has("kept tuples"),
      );
    }
    if (checker.isArrayType(type)) {
      const element = convert(parameters()[0], depth);
      return shapes.holdsList(element)
        ? refuse(node, "escaping-array", "hold other local arrays")
        : unit.listOf(element);
    }
    if (isBuiltIn(symbol) && symbol!.name === "Uint8Array") return shapes.ofKinds(is.IS_BYTES);
    if (type.getCallSignatures().length > 0) return { form: "host", callable: true };
    if (isInstance && argumentsByMember(unit, symbol)) return convertRecord(type, depth, symbol!.name);
    const isNominal =
      symbol && (symbol.flags & ts.SymbolFlags.Class || (isBuiltIn(symbol) && symbol.name !== "__type"));
    return isNominal || !isInstance ? unsupported(type) : convertRecord(type, depth);
  }

  function convertRecord(type: ts.Type, depth: number, className?: string): Shape {
    const properties = checker.getPropertiesOfType(type);
    const isData = properties.every(({ flags }) => flags & ts.SymbolFlags.Property);
    if (!isData || properties.length === 0 || checker.getIndexInfosOfType(type).length > 0) return unsupported(type);

    const record: RecordShape = {
      form: "record",
      className,
      keys: properties.map(({ name }) => name),
      optional: properties.filter(({ flags }) => flags & ts.SymbolFlags.Optional).map(({ name }) => name),
      members: properties.map((property) => convert(checker.getTypeOfSymbol(property), depth)),
    };
    if (view === undefined && unit.mustBox(record)) return object(shapes.BOXED);
    if (view === "host" && unit.mustBox(record)) addBoxedMembers(unit, record);
    if (!unit.has("key order")) return record;
    const origin = unit.has("origins") ? "traced" : undefined;
    return { ...record, origin, keys: [...record.keys!, KEY_ORDER], members: [...record.members, shapes.NUMBER] };
  }

  return convert(root, 0);
}

/** A boxed record may have any single value that is ever stored under any key, whatever its type says. */
function addBoxedMembers(unit: Unit, record: RecordShape): void {
  const { keys, optional, members } = record;
  for (const key of unit.boxedKeys.filter((other) => other !== KEY_ORDER)) {
    const contents = unit.contentsUnder(key);
    const declared = members[keys!.indexOf(key)] ?? shapes.NEVER;
    if (contents.kinds & is.IS_ARRAY || declared.form !== "value") continue;
    if (!keys!.includes(key)) {
      keys!.push(key);
      (record.undeclared ??= []).push(key);
    }
    if (!optional!.includes(key)) optional!.push(key);
    members[keys!.indexOf(key)] = unit.admitting(declared, contents);
  }
}

const isUnresolved = (type: ts.Type): boolean =>
  /^(error|unresolved)$/.test((type as { intrinsicName?: string }).intrinsicName ?? "");

/** The shape of a type, if it has one. */
export function seenIn(unit: Unit, type: ts.Type, node: ts.Node): Shape | undefined {
  try {
    return shapeOf(unit, type, node);
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** What TypeScript takes a node to be. That is no proof of anything. */
export const seenAt = (unit: Unit, node: ts.Node): Shape | undefined => seenIn(unit, typeAt(unit.checker, node), node);

export const shapeAt = (unit: Unit, node: ts.Node): Shape => shapeOf(unit, typeAt(unit.checker, node), node);

export const plainShapeAt = (unit: Unit, node: ts.Node): Shape =>
  shapeOf(unit, typeAt(unit.checker, node), node, "host");
