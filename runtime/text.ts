// Strings in the heap, as UTF-16 units. TextDecoder would replace lone surrogates, and browsers refuse it shared memory.

import type { Machine } from "./kernel/memory.js";
import { mix } from "./kernel/values.js";
import { BLOB_DATA, BLOB_HASH, LENGTH } from "./kernel/words.js";
import { hashUnit, TEXT_SEED } from "./keys.js";

export type Views = Pick<Machine, "bytes" | "units" | "words" | "pairs" | "floats">;

export const viewsOf = (buffer: ArrayBufferLike): Views => ({
  bytes: new Uint8Array(buffer),
  units: new Uint16Array(buffer),
  words: new Int32Array(buffer),
  pairs: new BigInt64Array(buffer),
  floats: new Float64Array(buffer),
});

/** Within every engine's limit on arguments. */
const UNITS_PER_CALL = 8192;

export const blobBytes = (length: number): number => BLOB_DATA + length + (-(BLOB_DATA + length) & 7);
export const textBytes = (text: string): number => blobBytes(2 * text.length);

export function writeText({ units, words }: Views, blob: number, text: string): void {
  const start = (blob + BLOB_DATA) >> 1;
  let state = TEXT_SEED;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    units[start + index] = unit;
    state = hashUnit(state, unit);
  }
  words[(blob + LENGTH) >> 2] = text.length;
  words[(blob + BLOB_HASH) >> 2] = mix(state);
}

export function readText({ units, words }: Views, blob: number): string {
  const end = ((blob + BLOB_DATA) >> 1) + words[(blob + LENGTH) >> 2];
  let text = "";
  for (let start = (blob + BLOB_DATA) >> 1; start < end; start += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(start, Math.min(start + UNITS_PER_CALL, end)));
  }
  return text;
}
