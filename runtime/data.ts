// Plain data as text, so that it can be copied through a heap. JSON carries it; an array stands for whatever JSON lacks.

import { describeValue } from "./errors.js";

type Json = null | boolean | number | string | Json[];

const TYPED_ARRAYS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

export function dataToText(root: object, label: string): string {
  const seen = new Map<object, number>();

  function flatten(value: unknown): Json {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return ["undefined"];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (typeof value === "number") {
      if (Object.is(value, -0)) return ["number", "-0"];
      return Number.isFinite(value) ? value : ["number", String(value)];
    }
    if (typeof value === "object") {
      if (seen.has(value)) return ["again", seen.get(value)!];
      seen.set(value, seen.size);
      const flat = flattenObject(value);
      if (flat) return flat;
    }
    throw new TypeError(`${label} holds ${describeValue(value)}, which is not plain data and cannot be copied`);
  }

  function flattenObject(value: object): Json | undefined {
    const prototype: unknown = Object.getPrototypeOf(value);
    const entries = (): Json[] => Object.entries(value).flatMap(([key, member]) => [key, flatten(member)]);
    if (Array.isArray(value)) return ["Array", value.length, ...entries()];
    if (prototype === null) return ["bare", ...entries()];
    // Comparing with Object.prototype would turn away objects from another realm.
    if (Object.getPrototypeOf(prototype) === null) return ["Object", ...entries()];
    if (prototype === Date.prototype) return ["Date", flatten((value as Date).getTime())];
    if (prototype === RegExp.prototype) return ["RegExp", (value as RegExp).source, (value as RegExp).flags];
    if (prototype === Set.prototype) return ["Set", ...[...(value as Set<unknown>)].map(flatten)];
    if (prototype === Map.prototype) return ["Map", ...[...(value as Map<unknown, unknown>)].flat().map(flatten)];
    if (value instanceof ArrayBuffer) return ["ArrayBuffer", ...new Uint8Array(value)];
    const typed = Object.entries(TYPED_ARRAYS).find(([, type]) => value instanceof type);
    return typed && [typed[0], ...Array.from(value as ArrayLike<unknown>, flatten)];
  }

  return JSON.stringify(flatten(root));
}

export function textToData(text: string): unknown {
  const seen: unknown[] = [];
  const remember = <T>(value: T): T => (seen.push(value), value);

  function fill(target: object, entries: Json[]): object {
    for (let index = 0; index < entries.length; index += 2) {
      // Assigning would let a key named __proto__ change the prototype.
      const value = revive(entries[index + 1]);
      Object.defineProperty(target, entries[index] as string, {
        value,
        enumerable: true,
        writable: true,
        configurable: true,
      });
    }
    return target;
  }

  function revive(json: Json): unknown {
    if (!Array.isArray(json)) return json;
    const [type, ...rest] = json;
    switch (type) {
      case "undefined":
        return undefined;
      case "bigint":
        return BigInt(rest[0] as string);
      case "number":
        return Number(rest[0]);
      case "again":
        return seen[rest[0] as number];
      case "Array":
        return fill(remember(new Array<unknown>(rest[0] as number)), rest.slice(1));
      case "bare":
        return fill(remember(Object.create(null) as object), rest);
      case "Object":
        return fill(remember({}), rest);
      case "Date":
        return remember(new Date(revive(rest[0]) as number));
      case "RegExp":
        return remember(new RegExp(rest[0] as string, rest[1] as string));
      case "Set":
        return rest.reduce((set, member) => set.add(revive(member)), remember(new Set<unknown>()));
      case "Map": {
        const map = remember(new Map<unknown, unknown>());
        for (let index = 0; index < rest.length; index += 2) map.set(revive(rest[index]), revive(rest[index + 1]));
        return map;
      }
      case "ArrayBuffer":
        return remember(Uint8Array.from(rest as number[]).buffer);
      default:
        return remember(Reflect.construct(TYPED_ARRAYS[type as keyof typeof TYPED_ARRAYS], [rest.map(revive)]));
    }
  }

  return revive(JSON.parse(text) as Json);
}
