// Strings in memory: a byte for each UTF-16 unit if they all fit, and otherwise two. TextDecoder would replace lone
// surrogates, and browsers refuse it shared memory.

import { BLOB_DATA, BLOB_FORM, LENGTH, STRING_CLASS, WIDE } from "../kernel/words.js";
import { padded, type Views } from "./views.js";

/** Up to these lengths, a loop is faster than a call into Node. */
export const SHORT_WRITE = 32;
const SHORT_READ = 20;
/** Within every engine's limit on arguments. */
const UNITS_PER_CALL = 8192;

// eslint-disable-next-line no-control-regex -- V8 knows that a one-byte string cannot match, and does not look at it
const BEYOND_LATIN_1 = /[^\x00-\xff]/;

/** WIDE or 0, which is also the shift from units to bytes. */
export const widthOf = (text: string): number => (BEYOND_LATIN_1.test(text) ? WIDE : 0);
export const textBytes = (length: number, width: number): number => padded(BLOB_DATA + length * (1 + width));

/** `at` must be even for a wide string. */
export function writeUnits({ bytes, units, native }: Views, at: number, text: string, width: number): void {
  const { length } = text;
  if (length > SHORT_WRITE && native !== undefined) {
    if (width === 0) native.latin1Write(text, at, length);
    else native.ucs2Write(text, at, 2 * length);
  } else if (width === 0) for (let index = 0; index < length; index++) bytes[at + index] = text.charCodeAt(index);
  else for (let index = 0; index < length; index++) units[(at >> 1) + index] = text.charCodeAt(index);
}

/** Writes a blob's header, all but its class, and its padding. Returns its size. */
function startText(words: Int32Array, blob: number, length: number, width: number): number {
  const size = textBytes(length, width);
  words[((blob + size) >> 2) - 2] = 0;
  words[((blob + size) >> 2) - 1] = 0;
  words[(blob + LENGTH) >> 2] = length;
  words[(blob + BLOB_FORM) >> 2] = size | width;
  return size;
}

/** Fills a blob, all but its class. */
export function writeText(views: Views, blob: number, text: string, width: number): void {
  startText(views.words, blob, text.length, width);
  writeUnits(views, blob + BLOB_DATA, text, width);
}

/** The room that `writeShortText` needs. */
export const SHORT_BYTES = textBytes(SHORT_WRITE, WIDE) + 8;

/** The high bytes of two units in a word. */
const HIGH_BYTES = 0xff00ff00 | 0;

/** Writes a whole string, finding the width as it goes, and may write a little past it. Returns the blob's size. */
export function writeShortText(words: Int32Array, blob: number, text: string): number {
  const { length } = text;
  const data = (blob + BLOB_DATA) >> 2;
  let at = data;
  let all = 0;
  let index = 0;
  for (const end = length & -4; index < end && (all & HIGH_BYTES) === 0; index = (index + 4) | 0) {
    const even = text.charCodeAt(index) | (text.charCodeAt((index + 2) | 0) << 16);
    const odd = text.charCodeAt((index + 1) | 0) | (text.charCodeAt((index + 3) | 0) << 16);
    all |= even | odd;
    words[at] = even | (odd << 8);
    at = (at + 1) | 0;
  }
  let rest = 0;
  for (let last = (length - 1) | 0; last >= index && (all & HIGH_BYTES) === 0; last = (last - 1) | 0) {
    const unit = text.charCodeAt(last);
    all |= unit;
    rest = (rest << 8) | unit;
  }
  words[at] = rest;
  words[(at + 1) | 0] = 0;
  const width = (all & HIGH_BYTES) === 0 ? 0 : WIDE;
  if (width === WIDE) writeShortWide(words, data, text);
  const size = textBytes(length, width);
  words[blob >> 2] = STRING_CLASS;
  words[(blob + LENGTH) >> 2] = length;
  words[(blob + BLOB_FORM) >> 2] = size | width;
  return size;
}

function writeShortWide(words: Int32Array, data: number, text: string): void {
  let index = text.length & ~1;
  words[data + (index >> 1)] = index < text.length ? text.charCodeAt(index) : 0;
  words[data + (index >> 1) + 1] = 0;
  for (; index > 0; index -= 2)
    words[data + (index >> 1) - 1] = text.charCodeAt(index - 2) | (text.charCodeAt(index - 1) << 16);
}

const encoder = /* @__PURE__ */ new TextEncoder();
/** Enough for all the loans of a thread. An array that grew to this would become a dictionary. */
const MOST_TARGETS = 2048;
/** After a string that was not ASCII, so many are not tried. */
const DOUBTS = 16;

/** A text in another script mostly shows it in any two units that are next to each other. */
export const looksWide = (text: string): boolean =>
  (text.charCodeAt(text.length >> 1) | text.charCodeAt((text.length >> 1) + 1)) > 0xff;

/** Most long strings are ASCII, and one call both writes those and shows that they were. */
export class AsciiWriter {
  /** A view from each address that has been written to, up to the end. Making one costs more than the writing. */
  private targets: Uint8Array[] | undefined = undefined;
  private doubts = 0;

  constructor(private readonly views: Views) {}

  /** `writeText` for a blob that fits before `end`, which never changes. Returns its size, or 0 if it wrote none. */
  write(blob: number, end: number, text: string): number {
    const { bytes, words, native } = this.views;
    // Browsers refuse shared memory.
    if (native === undefined || (this.doubts > 0 && this.doubts-- > 0)) return 0;
    this.targets ??= new Array<Uint8Array>(MOST_TARGETS);
    const target = (this.targets[(end - blob) >> 3] ??= bytes.subarray(blob + BLOB_DATA, end));
    const size = startText(words, blob, text.length, 0);
    const { read, written } = encoder.encodeInto(text, target);
    words[blob >> 2] = STRING_CLASS;
    if (read === text.length && written === read) return size;
    this.doubts = DOUBTS;
    return 0;
  }
}

/** An argument list for each short length. */
const CODES = Array.from({ length: SHORT_READ + 1 }, (_, length) => Array.from({ length }, () => 0));

function readShort({ bytes, units }: Views, at: number, length: number, width: number): string {
  const codes = CODES[length];
  if (width === 0) for (let index = 0; index < length; index++) codes[index] = bytes[at + index];
  else for (let index = 0; index < length; index++) codes[index] = units[(at >> 1) + index];
  return String.fromCharCode.apply(null, codes);
}

const WORD_UNITS = 8;
const RECENT_BITS = 9;
const recentWords = /* @__PURE__ */ new Array<string>(1 << RECENT_BITS).fill("");
const recentBytes = /* @__PURE__ */ new Int32Array(2 << RECENT_BITS);

/**
 * Reads a narrow string that has a header before it. Very short ones in records are mostly the same few
 * tags and names, which are cheaper to find again than to make.
 */
export function readWord(views: Views, at: number, length: number): string {
  if (length > WORD_UNITS || length < 2) return readUnits(views, at, length, 0);
  const last = views.unaligned.getInt32(at + length - 4, true) >> (length < 4 ? 32 - 8 * length : 0);
  const first = length > 4 ? views.unaligned.getInt32(at, true) : 0;
  const index = Math.imul(Math.imul(first, 31) ^ last, 0x9e3779b1) >>> (32 - RECENT_BITS);
  const word = recentWords[index];
  if (recentBytes[2 * index] === first && recentBytes[2 * index + 1] === last && word.length === length) return word;
  recentBytes[2 * index] = first;
  recentBytes[2 * index + 1] = last;
  return (recentWords[index] = readShort(views, at, length, 0));
}

export function readUnits(views: Views, at: number, length: number, width: number): string {
  if (length <= SHORT_READ) return readShort(views, at, length, width);
  const { native } = views;
  if (native !== undefined)
    return width === 0 ? native.latin1Slice(at, at + length) : native.ucs2Slice(at, at + 2 * length);
  return readInPieces((width === 0 ? views.bytes : views.units).subarray(at >> width, (at >> width) + length));
}

function readInPieces(codes: Uint8Array | Uint16Array): string {
  let text = "";
  for (let start = 0; start < codes.length; start += UNITS_PER_CALL)
    text += Reflect.apply(String.fromCharCode, null, codes.subarray(start, start + UNITS_PER_CALL));
  return text;
}

export function readText(views: Views, blob: number): string {
  const { words } = views;
  return readUnits(views, blob + BLOB_DATA, words[(blob + LENGTH) >> 2], words[(blob + BLOB_FORM) >> 2] & WIDE);
}

export const bigintToText = (value: bigint): string => (value === 0n ? "" : value.toString(16));
export const textToBigint = (text: string): bigint =>
  text[0] === "-" ? -BigInt(`0x${text.slice(1)}`) : BigInt(`0x0${text}`);
