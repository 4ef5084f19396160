// The ArrayBuffers of a value that is being written. Their bytes are copied once, straight into the blob.

import { isStandardView, isUnshared } from "./built-ins.js";
import * as format from "./format.js";
import { padded, type Views } from "./views.js";

interface Row {
  /** The part that is kept. */
  bytes: Uint8Array;
  isWhole: boolean;
}

export class Buffers {
  private readonly rows: Row[] = [];
  private readonly numbers = new Map<ArrayBufferLike, number>();

  /** Returns the buffer's row. */
  whole(buffer: ArrayBufferLike): number {
    const number = this.numbers.get(buffer) ?? this.rows.length;
    this.rows[number] = { bytes: new Uint8Array(buffer, 0, buffer.byteLength), isWhole: true };
    this.numbers.set(buffer, number);
    return number;
  }

  /**
   * A typed array that has its buffer to itself keeps only its own bytes, so that a small window does not store a large
   * buffer. So does any view of shared memory or of Node's pool, whose neighbours are none of its business.
   */
  behind(view: ArrayBufferView): number {
    const { buffer } = view;
    if (isUnshared(buffer) && isStandardView(view)) {
      if (this.numbers.has(buffer) || !("length" in view) || (buffer as ArrayBuffer).resizable)
        return this.whole(buffer);
      this.numbers.set(buffer, this.rows.length);
    }
    return this.rows.push({ bytes: new Uint8Array(buffer, view.byteOffset, view.byteLength), isWhole: false }) - 1;
  }

  /** Of the table and all the bytes. */
  size(): number {
    return this.rows.reduce((sum, { bytes }) => sum + format.BUFFER_ROW + padded(bytes.length), 0);
  }

  /** `table` is an offset in the blob. */
  copyTo({ bytes: memory, floats }: Views, blob: number, table: number): void {
    let offset = table + this.rows.length * format.BUFFER_ROW;
    this.rows.forEach(({ bytes, isWhole }, number) => {
      const row = blob + table + number * format.BUFFER_ROW;
      const buffer = bytes.buffer as ArrayBuffer;
      floats[(row + format.BUFFER_OFFSET) >> 3] = offset;
      floats[(row + format.BUFFER_START) >> 3] = bytes.byteOffset;
      floats[(row + format.BUFFER_LENGTH) >> 3] = bytes.length;
      floats[(row + format.BUFFER_LIMIT) >> 3] = isWhole && buffer.resizable ? buffer.maxByteLength : -1;
      if (bytes.length % 8 !== 0) floats[(blob + offset + bytes.length) >> 3] = 0;
      memory.set(bytes, blob + offset);
      offset += padded(bytes.length);
    });
  }
}
