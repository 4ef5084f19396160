// Operations on the immutable values that a word can stand for.
//
// Invariant: these only read, atomically, and never outside the heap, whatever their operands point to. So Free Access
// may run them on objects that have been reclaimed, and throw the answer away.

import { CAPACITY, TRANSFER, TRANSFER_BYTES, TRANSFER_NUMBER } from "./layout.js";
import {
  type f64,
  highBits,
  type i32,
  load,
  loadFloat,
  loadUnit,
  lowBits,
  peek,
  peekFloat,
  poke,
  pokeFloat,
  self,
} from "./memory.js";
import {
  BIGINT_CLASS,
  BLOB_DATA,
  BLOB_HASH,
  FALSE,
  isObject,
  LENGTH,
  NULL,
  NUMBER_CLASS,
  NUMBER_VALUE,
  SMALL,
  smallValue,
  STRING_CLASS,
  TRUE,
  UNDEFINED,
} from "./words.js";

// One bit for each kind of value, so that a set of kinds is a mask.
export const IS_NULL = 1;
export const IS_UNDEFINED = 2;
export const IS_BOOLEAN = 4;
export const IS_NUMBER = 8;
export const IS_BIGINT = 16;
export const IS_STRING = 32;
export const IS_BYTES = 64;
export const IS_DATA = 128;
export const IS_ARRAY = 256;
export const IS_SHARED = 512;
/** The kind of each built-in class, as a bit number in four bits. */
const CLASS_KINDS = 0x88764530 | 0;

export function kindOf(word: i32): i32 {
  if (word < 0) return IS_NUMBER;
  if (!isObject(word)) return word === NULL ? IS_NULL : word === UNDEFINED ? IS_UNDEFINED : IS_BOOLEAN;
  const classId = load(word);
  return (classId & ~7) === 0 ? 1 << ((CLASS_KINDS >> (4 * classId)) & 15) : IS_SHARED;
}

/** For a word that is a number. */
export const numberOf = (word: i32): f64 => (word < 0 ? smallValue(word) : loadFloat(word + NUMBER_VALUE));

/** The word for a number, or 0 if it needs a box. */
export function smallOf(value: f64): i32 {
  const small = smallValue(value | 0);
  return small === value && (small !== 0 || highBits(value) === 0) ? small | SMALL : 0;
}

function unitsIn(blob: i32): i32 {
  const length = load(blob + LENGTH);
  return length >= 0 && length <= (peek(CAPACITY) - blob - BLOB_DATA) >> 1 ? length : 0;
}

export function isTruthy(word: i32): boolean {
  if (word < 0) return word !== SMALL;
  if (!isObject(word)) return word === TRUE;
  const classId = load(word);
  if (classId === NUMBER_CLASS) return Math.abs(numberOf(word)) > 0;
  // Zero is the bigint with no digits.
  return (classId !== STRING_CLASS && classId !== BIGINT_CLASS) || load(word + LENGTH) !== 0;
}

/** `===` */
export function same(a: i32, b: i32): boolean {
  return a < 0 && b < 0 ? a === b : sameSlowly(a, b);
}

/** @cold */
function sameSlowly(a: i32, b: i32): boolean {
  const kind = kindOf(a);
  if ((kind & (IS_NUMBER | IS_STRING | IS_BIGINT)) === 0 || kindOf(b) !== kind) return a === b;
  if (kind === IS_NUMBER) return numberOf(a) === numberOf(b);
  if (a === b) return true;
  const length = unitsIn(a);
  if (length !== unitsIn(b) || load(a + BLOB_HASH) !== load(b + BLOB_HASH)) return false;
  // A blob is padded with zeros to a whole word.
  for (let offset = BLOB_DATA; offset < BLOB_DATA + 2 * length; offset += 4) {
    if (load(a + offset) !== load(b + offset)) return false;
  }
  return true;
}

/** @cold */
export function compareStrings(a: i32, b: i32): i32 {
  const lengthA = unitsIn(a);
  const lengthB = unitsIn(b);
  const end = BLOB_DATA + 2 * Math.min(lengthA, lengthB);
  for (let offset = BLOB_DATA; offset < end; offset += 2) {
    const difference = loadUnit(a + offset) - loadUnit(b + offset);
    if (difference !== 0) return difference < 0 ? -1 : 1;
  }
  return compareIntegers(lengthA, lengthB);
}

const MINUS = 45;

/**
 * A bigint is stored as its hexadecimal digits.
 * @cold
 */
export function compareBigints(a: i32, b: i32): i32 {
  const negative = unitsIn(a) > 0 && loadUnit(a + BLOB_DATA) === MINUS;
  if (negative !== (unitsIn(b) > 0 && loadUnit(b + BLOB_DATA) === MINUS)) return negative ? -1 : 1;
  const order = unitsIn(a) === unitsIn(b) ? compareStrings(a, b) : compareIntegers(unitsIn(a), unitsIn(b));
  return negative ? 0 - order : order;
}

const compareIntegers = (a: i32, b: i32): i32 => (a < b ? -1 : a > b ? 1 : 0);

/** NaN comes after every other number, and the two zeros are equal. */
export function compareNumbers(a: f64, b: f64): i32 {
  if (a < b) return -1;
  if (a > b) return 1;
  return (a !== a ? 1 : 0) - (b !== b ? 1 : 0);
}

/** Booleans, then numbers, bigints and strings. */
export function compareKeys(a: i32, b: i32): i32 {
  return a < 0 && b < 0 ? compareIntegers(a << 1, b << 1) : compareKeysSlowly(a, b);
}

/** @cold */
function compareKeysSlowly(a: i32, b: i32): i32 {
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return compareIntegers(kind, kindOf(b));
  if (kind === IS_STRING) return compareStrings(a, b);
  if (kind === IS_NUMBER) return compareNumbers(numberOf(a), numberOf(b));
  return kind === IS_BIGINT ? compareBigints(a, b) : compareIntegers(a, b);
}

/** The finaliser of Appleby's MurmurHash3. */
export function mix(bits: i32): i32 {
  let mixed = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b | 0);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35 | 0);
  return mixed ^ (mixed >>> 16);
}

export function hashNumber(value: f64): i32 {
  if (value === (value | 0)) return mix(value | 0);
  return value !== value ? mix(0x7ff80000) : mix(mix(lowBits(value)) ^ highBits(value));
}

export const hashBoolean = (value: boolean): i32 => mix(value ? 0x74727565 : 0x66616c73);

export function hashKey(word: i32): i32 {
  if (word < 0) return mix(smallValue(word));
  if (!isObject(word)) return hashBoolean(word !== FALSE);
  return load(word) === NUMBER_CLASS ? hashNumber(numberOf(word)) : load(word + BLOB_HASH);
}

const transferSlot = (index: i32): i32 => self() + TRANSFER + index * TRANSFER_BYTES;
export const giveWord = (index: i32, word: i32): void => poke(transferSlot(index), word);
export const takeWord = (index: i32): i32 => peek(transferSlot(index));
export const giveNumber = (index: i32, value: f64): void => pokeFloat(transferSlot(index) + TRANSFER_NUMBER, value);
export const takeNumber = (index: i32): f64 => peekFloat(transferSlot(index) + TRANSFER_NUMBER);
