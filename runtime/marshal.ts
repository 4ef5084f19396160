// Moves values between JavaScript and a heap. Whatever goes in is pinned on the thread's cell stack, and whatever comes
// out has been pinned by compiled code; the caller unwinds that stack afterwards.

import type { Codec } from "./contract.js";
import { dataToText, textToData } from "./data.js";
import { wrongType } from "./errors.js";
import { CELL_BYTES, CELLS_TOP, TRANSFER, TRANSFER_BYTES, TRANSFER_NUMBER } from "./kernel/layout.js";
import * as kinds from "./kernel/values.js";
import * as word from "./kernel/words.js";
import { bigintToText, textToBigint } from "./keys.js";
import { Shared } from "./shared.js";
import { blobBytes, readText, textBytes, type Views, writeText } from "./text.js";

/** The kinds that make a value a word. Any other value crosses as a number or as one of the four fixed words. */
export const HEAP_KINDS = ~(kinds.IS_NULL | kinds.IS_UNDEFINED | kinds.IS_BOOLEAN | kinds.IS_NUMBER);

type ValueCodec = Extract<Codec, { form: "value" }>;

const FIXED_VALUES = [null, undefined, false, true];

function kindOfValue(value: unknown): number {
  switch (typeof value) {
    case "number":
      return kinds.IS_NUMBER;
    case "string":
      return kinds.IS_STRING;
    case "boolean":
      return kinds.IS_BOOLEAN;
    case "undefined":
      return kinds.IS_UNDEFINED;
    case "bigint":
      return kinds.IS_BIGINT;
    case "object":
      if (value === null) return kinds.IS_NULL;
      if (value instanceof Shared) return kinds.IS_SHARED;
      return value instanceof Uint8Array ? kinds.IS_BYTES : kinds.IS_DATA;
    default:
      return 0;
  }
}

const fixedWord = (value: unknown): number => 8 * FIXED_VALUES.indexOf(value as null);

export abstract class Marshal implements Views {
  readonly bytes: Uint8Array;
  readonly units: Uint16Array;
  readonly words: Int32Array;
  readonly pairs: BigInt64Array;
  readonly floats: Float64Array;
  thread = 0;
  /** Callbacks and caught errors, by the address of the cell that stands for each. */
  readonly hostValues = new Map<number, unknown>();

  constructor(views: Views) {
    this.bytes = views.bytes;
    this.units = views.units;
    this.words = views.words;
    this.pairs = views.pairs;
    this.floats = views.floats;
  }

  /** Allocates a zeroed object and pins it. */
  protected abstract create(classId: number, bytes: number): number;
  /** Pins a word that the caller holds, and returns the cell. */
  protected abstract pin(value: number): number;
  /** Stores a word that the caller holds in a cell of a new array. */
  protected abstract hold(cell: number, value: number): void;
  protected abstract addressOf(object: Shared, codec: ValueCodec, label: string): number;
  protected abstract objectAt(address: number): unknown;
  abstract unwind(mark: number): void;

  mark(): number {
    return this.words[(this.thread + CELLS_TOP) >> 2];
  }

  /** The word for a value. */
  put(value: unknown, codec: Codec, label: string): number {
    if (typeof value === "number" && word.smallValue(value) === value && (value !== 0 || 1 / value > 0)) {
      if (((codec as ValueCodec).kinds & kinds.IS_NUMBER) !== 0) return value | word.SMALL;
    }
    if (typeof value === "string" && ((codec as ValueCodec).kinds & kinds.IS_STRING) !== 0) {
      return this.putText(word.STRING_CLASS, value);
    }
    return this.putSlowly(value, codec as ValueCodec, label);
  }

  private putSlowly(value: unknown, codec: ValueCodec, label: string): number {
    switch (checkedKind(value, codec, label)) {
      case kinds.IS_BIGINT:
        return this.putText(word.BIGINT_CLASS, bigintToText(value as bigint));
      case kinds.IS_DATA:
        return this.putText(word.DATA_CLASS, dataToText(value as object, label));
      case kinds.IS_SHARED:
        return this.addressOf(value as Shared, codec, label);
      case kinds.IS_NUMBER: {
        const box = this.create(word.NUMBER_CLASS, word.NUMBER_BYTES);
        this.floats[(box + word.NUMBER_VALUE) >> 3] = value as number;
        return box;
      }
      case kinds.IS_BYTES: {
        const { length } = value as Uint8Array;
        const blob = this.create(word.BYTES_CLASS, blobBytes(length));
        this.words[(blob + word.LENGTH) >> 2] = length;
        this.bytes.set(value as Uint8Array, blob + word.BLOB_DATA);
        return blob;
      }
      default:
        return fixedWord(value);
    }
  }

  private putText(classId: number, text: string): number {
    const blob = this.create(classId, textBytes(text));
    writeText(this, blob, text);
    return blob;
  }

  /** The value of a word. */
  get<T>(value: number): T {
    if (value < 0) return word.smallValue(value) as T;
    return (value < word.FIRST_OBJECT ? FIXED_VALUES[value >> 3] : this.getObject(value)) as T;
  }

  private getObject(object: number): unknown {
    const length = this.words[(object + word.LENGTH) >> 2];
    switch (this.words[object >> 2]) {
      case word.STRING_CLASS:
        return readText(this, object);
      case word.NUMBER_CLASS:
        return this.floats[(object + word.NUMBER_VALUE) >> 3];
      case word.BIGINT_CLASS:
        return textToBigint(readText(this, object));
      case word.DATA_CLASS:
        return textToData(readText(this, object));
      case word.BYTES_CLASS:
        return this.bytes.slice(object + word.BLOB_DATA, object + word.BLOB_DATA + length);
      case word.WORD_ARRAY_CLASS:
        return Array.from({ length }, (_, index) => this.get(this.words[this.elementOf(object, index) >> 2]));
      default:
        return this.objectAt(object);
    }
  }

  private elementOf(array: number, index: number): number {
    return array + word.ELEMENTS + index * this.words[CELL_BYTES >> 2];
  }

  /** The result of an entry that returns a number, or NaN with the real answer in the first transfer slot. */
  getMixed<T>(result: number): T {
    if (result === result) return result as T;
    const value = this.words[(this.thread + TRANSFER) >> 2];
    return (value < 0 ? NaN : FIXED_VALUES[value >> 3]) as T;
  }

  /** Writes values to the transfer slots. A word goes as the address of the cell that pins it. */
  send(values: unknown[], codecs: Codec[], labels: string[]): void {
    // Reading a value can run a getter, and that may use the slots: so they are written last.
    const slots: [word: number, number: number][] = [];
    codecs.forEach((codec, index) => this.flatten(values[index], codec, labels[index], slots));
    slots.forEach(([value, number], index) => {
      const slot = this.thread + TRANSFER + index * TRANSFER_BYTES;
      this.words[slot >> 2] = value;
      this.floats[(slot + TRANSFER_NUMBER) >> 3] = number;
    });
  }

  private flatten(value: unknown, codec: Codec, label: string, slots: [number, number][]): void {
    if (codec.form === "value") {
      if ((codec.kinds & HEAP_KINDS) !== 0) slots.push([this.pin(this.put(value, codec, label)), 0]);
      else if (checkedKind(value, codec, label) === kinds.IS_NUMBER) slots.push([word.SMALL, value as number]);
      else slots.push([fixedWord(value), 0]);
    } else if (codec.form === "host") {
      if (codec.callable && typeof value !== "function") throw wrongType(label, "a function", value);
      const cell = this.pin(word.NULL);
      this.hostValues.set(cell, value);
      slots.push([cell, 0]);
    } else if (codec.form === "list") {
      if (!Array.isArray(value)) throw wrongType(label, codec.type, value);
      slots.push([this.pin(this.putList(value, codec.element, label)), 0]);
    } else if ((kindOfValue(value) & codec.absent) !== 0) {
      for (let left = slotsFor(codec); left > 0; left--) slots.push([fixedWord(value), 0]);
    } else {
      if (kindOfValue(value) !== kinds.IS_DATA || Array.isArray(value) === "keys" in codec) {
        throw wrongType(label, codec.type, value);
      }
      if (codec.absent !== 0) slots.push([word.TRUE, 0]);
      codec.members.forEach((member, index) => {
        const key = codec.keys?.[index] ?? index;
        this.flatten((value as Record<string, unknown>)[key], member, `${label}[${JSON.stringify(key)}]`, slots);
      });
    }
  }

  private putList(values: unknown[], element: Codec, label: string): number {
    const { length } = values;
    const array = this.create(word.WORD_ARRAY_CLASS, Math.max(this.elementOf(0, length), 16));
    this.words[(array + word.LENGTH) >> 2] = length;
    const mark = this.mark();
    for (let index = 0; index < length; index++) {
      this.hold(this.elementOf(array, index), this.put(values[index], element, `${label}[${index}]`));
      this.unwind(mark);
    }
    return array;
  }

  /** Reads values from the transfer slots. */
  receive(codecs: Codec[]): unknown[] {
    let next = this.thread + TRANSFER;
    const read = (codec: Codec): unknown => {
      const slot = next;
      const value = this.words[slot >> 2];
      if (codec.form !== "record") {
        next += TRANSFER_BYTES;
        if (codec.form === "host") return this.hostValues.get(value);
        const isNumber = codec.form === "value" && (codec.kinds & HEAP_KINDS) === 0 && value < 0;
        return isNumber ? this.floats[(slot + TRANSFER_NUMBER) >> 3] : this.get(value);
      }
      if (codec.absent !== 0 && value !== word.TRUE) {
        next += slotsFor(codec) * TRANSFER_BYTES;
        return this.get(value);
      }
      if (codec.absent !== 0) next += TRANSFER_BYTES;
      const members = codec.members.map(read);
      const entries = codec.keys?.map((key, index): [string, unknown] => [key, members[index]]);
      if (entries === undefined) return members;
      return Object.fromEntries(
        entries.filter(([key, member]) => member !== undefined || !codec.optional?.includes(key)),
      );
    };
    return codecs.map(read);
  }
}

function checkedKind(value: unknown, codec: ValueCodec, label: string): number {
  const kind = kindOfValue(value);
  if (kind === 0 && (codec.kinds & kinds.IS_DATA) !== 0) {
    throw wrongType(label, "a primitive, plain data or a Shared object", value);
  }
  if ((kind & codec.kinds) === 0) throw wrongType(label, codec.type, value);
  return kind;
}

export function slotsFor(codec: Codec): number {
  if (codec.form !== "record") return 1;
  return codec.members.reduce((slots, member) => slots + slotsFor(member), codec.absent === 0 ? 0 : 1);
}
