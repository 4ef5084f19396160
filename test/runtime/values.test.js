// What goes into a heap comes back as it would from structuredClone.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { runInNewContext } from "node:vm";
import { Worker } from "node:worker_threads";
import fc from "fast-check";
import { createHeap, HeapFullError, share } from "ungc";
import { SharedMap, SharedQueue } from "ungc/collections";
import { describe, expect, test } from "vitest";
import assert from "node:assert/strict";
import { liveBytes } from "../collections/kinds.js";
import { ROOT } from "../support/programs.js";

const queue = new SharedQueue();
const through = (value) => (queue.push(value), queue.shift());
const expectClone = (value) => assert.deepEqual(through(value), structuredClone(value));
const anyText = fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)), size: "medium" });

function nest(depth, wrap = (inner) => ({ inner })) {
  let value = null;
  while (depth-- > 0) value = wrap(value);
  return value;
}

test("random values", () => {
  const all = { withBigInt: true, withBoxedValues: true, withMap: true, withSet: true, withSparseArray: true };
  const values = fc.anything({ ...all, withTypedArray: true, stringUnit: "binary" });
  fc.assert(fc.property(values, expectClone), { seed: 1, numRuns: 1500 });
});

test("strings of any units, as keys, values and members", () => {
  const map = new SharedMap();
  const check = (text) => {
    expect([...map.set(text, text)]).toEqual([[text, text]]);
    expectClone({ [text]: [text] });
    expect(map.delete(text)).toBe(true);
  };
  fc.assert(fc.property(anyText, check), { seed: 1, numRuns: 300 });
  const lengths = [...Array(70).keys(), 127, 128, 255, 256, 257, 1023, 1024, 4096, 70_000];
  for (const length of lengths)
    for (const last of ["", "a", "\0", "é", "я", "\ud800"]) check("k".repeat(length) + last);
});

const BUILT_INS = [
  "({ a: 1, 2: [1, , 3], __proto__: Object.prototype, ['__proto__']: 5 })",
  "Object.assign([1, 2], { extra: 3 })",
  "[-0, NaN, 2 ** 31, -(2 ** 31), 2 ** 53, 1e-320, -(10n ** 40n)]",
  "new Date(5)",
  "new Map([[{}, new Set([1n])]])",
  "/a+/giu",
  "[Object(1), Object('s'), Object(false), Object(2n)]",
  "new ArrayBuffer(3)",
  "new DataView(Uint8Array.of(1, 2, 3, 4).buffer, 1, 2)",
  ...["Int8", "Uint8", "Uint8Clamped", "Int16", "Uint16", "Int32", "Uint32", "Float32", "Float64"].map(
    (type) => `[true, ${type}Array.of(1, 2, 300)]`,
  ),
  "BigInt64Array.of(-1n)",
  "BigUint64Array.of(1n)",
  "new RangeError('out', { cause: { at: 1 } })",
  "Object.assign(new TypeError('bad'), { code: 'dropped' })",
  "new (class Mine extends SyntaxError {})('mine')",
  "new Error()",
];

test.for(BUILT_INS)("%s, of this realm and of another", (source) => {
  for (const value of [(0, eval)(source), runInNewContext(source)]) {
    expectClone(value);
    expect(through(value).stack).toBe(structuredClone(value).stack);
  }
});

test("cycles and shared parts keep their shape", () => {
  const [part, map] = [{ n: 1 }, new Map()];
  const error = new Error("e", { cause: part });
  const back = through(map.set("self", map).set(part, [part, new Set([part]), error]));
  const [, [key, [first, set, { cause }]]] = back;
  expect(back.get("self")).toBe(back);
  for (const same of [first, [...set][0], cause]) expect(same).toBe(key);
});

test("views of one buffer still share it", () => {
  const buffer = new ArrayBuffer(16);
  const [bytes, floats, view] = through([new Uint8Array(buffer, 8), new Float64Array(buffer), new DataView(buffer, 8)]);
  floats[1] = 1.5;
  expect([bytes.buffer === floats.buffer, bytes.byteOffset, view.getFloat64(0, true)]).toEqual([true, 8, 1.5]);
});

test("short words that differ in one byte, or in length, are not confused", () => {
  const word = fc.string({ unit: fc.constantFrom("\0", "a", "\xff"), maxLength: 9 });
  fc.assert(fc.property(fc.array(word, { minLength: 50 }), expectClone), { seed: 1, numRuns: 200 });
});

test("bytes that misstate their length are all kept", () => {
  expect(through(Object.defineProperty(new Uint8Array(100).fill(7), "length", { value: 1 }))).toEqual(
    new Uint8Array(100).fill(7),
  );
});

test("a Buffer does not bring its pool along", () => {
  expect(through({ body: Buffer.from("abc") }).body.buffer.byteLength).toBe(3);
});

test("a getter may use the heap while its object is being written", () => {
  const map = new SharedMap();
  const value = {
    first: "one",
    get second() {
      return map.set("other", { text: "two" }).get("other");
    },
    third: 3,
  };
  expect(map.set("key", value).get("key")).toEqual({ first: "one", second: { text: "two" }, third: 3 });
});

test("other classes and things that cannot be cloned are refused", () => {
  class Point {}
  const refused = [new Point(), new WeakMap(), Promise.resolve(), new SharedArrayBuffer(1), new URL("a:b"), Symbol()];
  for (const value of [...refused, runInNewContext("new (class Point {})")])
    expect(() => queue.push({ value })).toThrow(TypeError);
  expect(queue.size).toBe(0);
});

test.for([(inner) => ({ inner }), (inner) => [inner], (inner) => new Map([[1, inner]])])(
  "a deep value is read with little stack left, and one too deep is refused when written",
  (wrap) => {
    let depth = 0;
    for (let value = through(nest(16_000, wrap)); value !== null; depth++)
      [value] = value instanceof Map ? value.values() : Object.values(value);
    expect(depth).toBe(16_000);
    expect(() => queue.push(nest(17_000, wrap))).toThrow(RangeError);
    expect(queue.size).toBe(0);
  },
);

test("large binary data takes its own size", () => {
  const heap = createHeap({ capacity: 1 << 26 });
  const body = new Float32Array(2_500_000).fill(0.1);
  const map = heap.create(SharedMap).set(1, { body });
  expect(liveBytes(heap)).toBeLessThan(1.01 * body.byteLength);
  expect(Buffer.compare(Buffer.from(map.get(1).body.buffer), Buffer.from(body.buffer))).toBe(0);
});

describe("shapes", () => {
  test("more of them than the table holds, read by another thread", async () => {
    const records = Array.from({ length: 9000 }, (_, index) => ({ [`"key ${Math.floor(index / 3)}`]: index, я: 1 }));
    const shared = createHeap({ capacity: 1 << 22 }).create(SharedQueue);
    for (const record of records) shared.push(record);
    const script = `
      import { parentPort, workerData } from "node:worker_threads";
      import { attach } from "${import.meta.resolve("ungc")}";
      import { SharedQueue } from "${import.meta.resolve("ungc/collections")}";
      parentPort.postMessage(attach(SharedQueue, workerData).toArray());`;
    const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(script)}`), {
      workerData: share(shared),
    });
    expect((await once(worker, "message"))[0]).toEqual(records);
  });

  test("are read where code may not be generated", () => {
    const script = `
      const queue = new (await import("ungc/collections")).SharedQueue();
      for (let id = 0; id < 500; id++) queue.push({ id, tags: ["a"] });
      console.log(JSON.stringify(queue.toArray().at(-1)));`;
    const args = ["--disallow-code-generation-from-strings", "--input-type=module", "-e", script];
    expect(execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" })).toBe('{"id":499,"tags":["a"]}\n');
  });
});

test("a full heap can be asked about keys of any length, and give up large values", () => {
  const map = createHeap({ capacity: 1 << 20 }).create(SharedMap);
  const [long, value] = ["я".repeat(30_000), { text: "v".repeat(50_000) }];
  map.set(long, value);
  expect(() => {
    for (let key = 0; ; key++) map.set(key, "filler");
  }).toThrow(HeapFullError);
  const { size } = map;
  expect(() => map.set(long, { ...value, more: 1 })).toThrow(HeapFullError);
  expect([map.get(long), map.has(`${long}!`), map.size]).toEqual([value, false, size]);
  expect(map.delete(long)).toBe(true);
});
