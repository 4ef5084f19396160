// `hash` and `compare` for host code and uncompiled code. They agree with the kernel's to the bit.

import { compareNumbers, hashBoolean, hashNumber, mix } from "./kernel/values.js";
import { BAD_KEY } from "./messages.js";

export type Key = number | string | bigint | boolean;

const ORDER_OF_TYPES = ["boolean", "number", "bigint", "string"];

/** Fowler, Noll and Vo's FNV-1a, over UTF-16 units. */
export const TEXT_SEED = 0x811c9dc5 | 0;
export const hashUnit = (state: number, unit: number): number => Math.imul(state ^ unit, 0x01000193);

export function hashText(text: string): number {
  let state = TEXT_SEED;
  for (let index = 0; index < text.length; index++) state = hashUnit(state, text.charCodeAt(index));
  return mix(state);
}

export const bigintToText = (value: bigint): string => (value === 0n ? "" : value.toString(16));
export const textToBigint = (text: string): bigint =>
  text[0] === "-" ? -BigInt(`0x${text.slice(1)}`) : BigInt(`0x0${text}`);

/** An unsigned 32-bit hash, equal for keys that Map treats as equal. It is not proof against chosen keys. */
export function hash(key: Key): number {
  switch (typeof key) {
    case "number":
      return hashNumber(key) >>> 0;
    case "boolean":
      return hashBoolean(key) >>> 0;
    case "string":
      return hashText(key) >>> 0;
    case "bigint":
      return hashText(bigintToText(key)) >>> 0;
    default:
      throw new TypeError(BAD_KEY);
  }
}

/** -1, 0 or 1. Booleans come first, then numbers (NaN last, the zeros equal), bigints and strings (by UTF-16 unit). */
export function compare(a: Key, b: Key): number {
  const rankA = ORDER_OF_TYPES.indexOf(typeof a);
  const rankB = ORDER_OF_TYPES.indexOf(typeof b);
  if (rankA < 0 || rankB < 0) throw new TypeError(BAD_KEY);
  if (rankA !== rankB) return rankA < rankB ? -1 : 1;
  if (typeof a === "number") return compareNumbers(a, b as number);
  return a < b ? -1 : a > b ? 1 : 0;
}
