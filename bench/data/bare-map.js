// What the parts of a shared map with string keys cost by themselves: writing the key as bytes, one ordered read of a slot,
// comparing, and making the value. Key and first value lie together behind the slot. A later text goes to the next place
// in a ring, since a reader may be in the middle of the old one. So it has no allocator, resizing, reclamation, checks or
// call into Wasm, and is right only for the benchmark's use of it.

import { Packr } from "msgpackr";
import { looksWide, widthOf, writeShortText } from "../../dist/runtime/values/text.js";

const SLOT_BITS = 18;
const BYTES = 64 << 20;
/** The end of the memory, and about twice the live texts: what a collector would go round. */
const RING_BYTES = 10 << 20;
const SCRATCH_BYTES = 1024;
const SCRATCH = BYTES - RING_BYTES - SCRATCH_BYTES;
const GOLDEN = 0x9e3779b1;
// In words: the memory starts with the next free word, and an entry with its hash, and its integer's two halves or its bytes' length
// and address. The length of a text with two bytes a character is negative.
const NEXT = 0;
const SLOTS = 16;
const VALUE = 1;
const START = 2;
const KEY = 3;
/** The words of `writeShortText`'s result that hold the key: its size, and then its units. */
const KEY_START = 2;

const encoder = new TextEncoder();
const { latin1Slice, latin1Write, ucs2Slice, ucs2Write } = Buffer.prototype;

export class BareMap {
  #key = new Int32Array(32);
  #keyWords = 0;
  #hash = 0;
  /** Some text has not been ASCII. */
  isVaried = false;
  #ring = BYTES - RING_BYTES;
  #copy = Buffer.allocUnsafeSlow(1024);

  /** `kind` is that of the values: "number", "text" or "record". */
  constructor({ kind, memory = new SharedArrayBuffer(BYTES), structures = [] }) {
    this.shared = { kind, memory, structures };
    this.kind = kind;
    this.words = new Int32Array(memory);
    this.bytes = Object.assign(Buffer.from(memory), { latin1Slice, latin1Write, ucs2Slice, ucs2Write });
    this.scratch = new Uint8Array(memory, SCRATCH, SCRATCH_BYTES);
    this.packr = new Packr({ structures });
    this.words[NEXT] ||= SLOTS + 2 ** (SLOT_BITS + 1);
  }

  /** The key's entry, or minus the slot for it. */
  #find(text) {
    const [key, words] = [this.#key, this.words];
    const length = (this.#keyWords = (writeShortText(key, 0, text) >> 2) - KEY_START);
    let hash = 0;
    for (let index = 0; index < length; index++)
      hash = Math.imul(hash ^ (hash >>> 15) ^ key[KEY_START + index], GOLDEN);
    this.#hash = hash;
    for (let slot = SLOTS + (hash >>> (32 - SLOT_BITS)); ; slot++) {
      const entry = Atomics.load(words, slot);
      if (entry === 0) return -slot;
      if (words[entry] !== hash) continue;
      let index = 0;
      while (index < length && words[entry + KEY + index] === key[KEY_START + index]) index++;
      if (index === length) return entry;
    }
  }

  get(key) {
    const entry = this.#find(key);
    if (entry < 0) return undefined;
    const value = this.words[entry + VALUE];
    const start = this.words[entry + START];
    if (this.kind === "number") return start === 0 ? value : value + start * 2 ** 32;
    if (this.kind === "text" && value < 0) return this.bytes.ucs2Slice(4 * start, 4 * start - value);
    if (this.kind === "text") return this.bytes.latin1Slice(4 * start, 4 * start + value);
    // msgpackr is many times slower on a large shared buffer than on a small copy.
    const copy = (this.copyWords ??= new Int32Array(this.#copy.buffer));
    for (let index = 0; 4 * index < value; index++) copy[index] = this.words[start + index];
    return this.packr.unpack(this.#copy, value);
  }

  set(key, value) {
    const { words, kind } = this;
    const packed = kind === "record" ? this.packr.pack(value) : value;
    const isWide = kind === "text" && this.isVaried && (looksWide(value) || widthOf(value) !== 0);
    const size = kind === "number" ? 0 : ((isWide ? 2 : 1) * packed.length + 3) >> 2;
    let entry = this.#find(key);
    let start = this.#ring >> 2;
    if (entry < 0) {
      entry = words[-entry] = words[NEXT];
      start = entry + KEY + this.#keyWords;
      words[NEXT] = start + size;
      words[entry] = this.#hash;
      words.set(this.#key.subarray(KEY_START, KEY_START + this.#keyWords), entry + KEY);
    } else this.#ring = this.#ring + 8 * size > BYTES ? BYTES - RING_BYTES : this.#ring + 4 * size;
    if (kind === "number") {
      words[entry + START] = (value - (value | 0)) / 2 ** 32;
      return void Atomics.store(words, entry + VALUE, value);
    }
    if (kind === "record") this.bytes.set(packed, 4 * start);
    else if (isWide) this.bytes.ucs2Write(value, 4 * start, 2 * value.length);
    else if (this.isVaried) this.bytes.latin1Write(value, 4 * start, value.length);
    else {
      // No slower than Buffer's `utf8Write` to the place itself, and faster than making a view of that.
      if (encoder.encodeInto(value, this.scratch).written !== value.length) {
        this.isVaried = true;
        return this.set(key, value);
      }
      words.copyWithin(start, SCRATCH >> 2, (SCRATCH >> 2) + size);
    }
    words[entry + VALUE] = isWide ? -2 * packed.length : packed.length;
    Atomics.store(words, entry + START, start);
  }
}
