// The ways in which host code looks at a block of memory.

import type { Machine } from "../kernel/memory.js";

/** The methods of Node's Buffer that copy a string without checking or converting it. */
export interface NativeText {
  latin1Write(text: string, at: number, bytes: number): number;
  ucs2Write(text: string, at: number, bytes: number): number;
  latin1Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
}

export interface Views extends Pick<Machine, "bytes" | "units" | "words" | "pairs" | "floats"> {
  readonly unaligned: DataView;
  /** Missing in browsers. */
  readonly native: NativeText | undefined;
}

const NATIVE_METHODS = ["latin1Write", "ucs2Write", "latin1Slice", "ucs2Slice"];
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;
const hasNativeText = NATIVE_METHODS.every((name) => typeof NodeBuffer?.prototype[name] === "function");

/** Buffer's prototype is a dictionary, in which V8 would look the method up at every call. */
function nativeOf(buffer: ArrayBufferLike): NativeText {
  const { latin1Write, ucs2Write, latin1Slice, ucs2Slice } = NodeBuffer!.prototype as NativeText;
  return Object.assign(NodeBuffer!.from(buffer), { latin1Write, ucs2Write, latin1Slice, ucs2Slice });
}

export const viewsOf = (buffer: ArrayBufferLike): Views => ({
  bytes: new Uint8Array(buffer),
  units: new Uint16Array(buffer),
  words: new Int32Array(buffer),
  pairs: new BigInt64Array(buffer),
  floats: new Float64Array(buffer),
  unaligned: new DataView(buffer),
  native: hasNativeText ? nativeOf(buffer) : undefined,
});

export const padded = (bytes: number): number => bytes + (-bytes & 7);
