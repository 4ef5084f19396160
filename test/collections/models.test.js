// Each collection against the built-in that it follows, on one thread.
import fc from "fast-check";
import { compare } from "ungc";
import * as collections from "ungc/collections";
import { describe, expect, test } from "vitest";

const { SharedDeque, SharedMap, SharedPriorityQueue, SharedQueue, SharedSet, SharedSortedMap, SharedStack } =
  collections;

const MEGABYTE = "x".repeat(2 ** 20);
/** The last two have one hash. */
const TEXTS = ["", "\0", "a\0b", "1", "NaN", "true", "😀", "\ud800", "\udc00", "costarring", "liquid"];
const AWKWARD_KEYS = [NaN, 0, -0, 1, 1n, 0n, -(2n ** 70n), 0.5, 2 ** 30, -(2 ** 31), Infinity, -Infinity, true, false];

const key = fc.oneof(
  { weight: 40, arbitrary: fc.integer({ min: 0, max: 40 }) },
  { weight: 40, arbitrary: fc.constantFrom(...TEXTS, ...AWKWARD_KEYS) },
  { weight: 5, arbitrary: fc.string({ unit: "binary" }) },
  { weight: 1, arbitrary: fc.constantFrom(MEGABYTE, `${MEGABYTE}y`) },
);
const primitive = fc.constantFrom(undefined, null, NaN, 0, -0, 1, 2, 2.5, "", "1", false, 1n);
const value = fc.oneof(primitive, fc.nat(), fc.constantFrom({ a: [1, { b: undefined }] }, [], Uint8Array.of(1, 2)));

const sameValueZero = (a, b) => [a].includes(b);
const sorted = (entries) => [...entries].sort(([a], [b]) => compare(a, b));
const method = (name, ...args) => [args, (model, ...given) => model[name](...given)];

/** `operations` maps a method's name to the arbitraries of its arguments and to what it does to the model. */
function matches(Type, newModel, operations, compareContents) {
  const call = fc.oneof(
    ...Object.entries(operations).map(([name, [args]]) => ({
      weight: name === "clear" ? 1 : /^(set|add|push)$/.test(name) ? 40 : 12,
      arbitrary: fc.tuple(fc.constant(name), ...args),
    })),
  );
  const run = (calls) => {
    const [shared, model] = [new Type(), newModel()];
    for (const [name, ...args] of calls) {
      const [actual, expected] = [shared[name](...args), operations[name][1](model, ...args)];
      if (expected === model) expect(actual).toBe(shared);
      else expect(actual, name).toStrictEqual(expected);
      expect(shared.size).toBe(model.size ?? model.length);
    }
    compareContents(shared, model);
    shared[Symbol.dispose]();
  };
  fc.assert(fc.property(fc.array(call, { maxLength: 200, size: "max" }), run), { seed: 1, numRuns: 40 });
}

const wrap = (old, present) => (present ? [old] : undefined);
const MAP_OPERATIONS = {
  get: method("get", key),
  has: method("has", key),
  set: method("set", key, value),
  delete: method("delete", key),
  clear: method("clear"),
  setIfAbsent: [[key, value], (map, k, v) => !map.has(k) && !!map.set(k, v)],
  getOrInsert: [[key, value], (map, k, v) => (map.has(k) ? map : map.set(k, v)).get(k)],
  compareAndSet: [
    [key, primitive, value],
    (map, k, expected, v) => map.has(k) && sameValueZero(map.get(k), expected) && !!map.set(k, v),
  ],
  update: [[key, fc.constant(wrap)], (map, k, change) => map.set(k, change(map.get(k), map.has(k))).get(k)],
  increment: [
    [fc.constantFrom("count", "total"), fc.constantFrom(undefined, -1, 0.5, 2 ** 30, NaN)],
    (map, k, amount = 1) => map.set(k, (map.get(k) ?? 0) + amount).get(k),
  ],
};

const push = [[value], (items, item) => void items.push(item)];
const clear = [[], (items) => void items.splice(0)];
const at = (index) => [[], (items) => items.at(index)];
const sameItems = (shared, items) => expect([...shared]).toStrictEqual(items);

describe("matches its model", () => {
  test("SharedMap", () => {
    matches(
      SharedMap,
      () => new Map(),
      MAP_OPERATIONS,
      (map, model) => expect(sorted(map)).toStrictEqual(sorted(model)),
    );
  });

  test("SharedSet", () => {
    const operations = {
      add: method("add", key),
      has: method("has", key),
      delete: method("delete", key),
      clear: method("clear"),
      addIfAbsent: [[key], (set, k) => !set.has(k) && !!set.add(k)],
    };
    matches(
      SharedSet,
      () => new Set(),
      operations,
      (set, model) => {
        expect(sorted(set.entries())).toStrictEqual(sorted(model.entries()));
      },
    );
  });

  test("SharedSortedMap", () => {
    const nearest = (find, holds) => [[key], (map, k) => sorted(map)[find](([other]) => holds(compare(other, k)))];
    const operations = {
      ...MAP_OPERATIONS,
      first: [[], (map) => sorted(map).at(0)],
      last: [[], (map) => sorted(map).at(-1)],
      floor: nearest("findLast", (order) => order <= 0),
      lower: nearest("findLast", (order) => order < 0),
      ceiling: nearest("find", (order) => order >= 0),
      higher: nearest("find", (order) => order > 0),
    };
    matches(
      SharedSortedMap,
      () => new Map(),
      operations,
      (map, model) => {
        expect([...map]).toStrictEqual(sorted(model));
        for (const [from, to] of [[5, 20], [undefined, 7], [30, undefined], [20, 5], ["", "liquid"], []]) {
          const within = ([k]) =>
            (from === undefined || compare(k, from) >= 0) && (to === undefined || compare(k, to) < 0);
          expect([...map.range(from, to)]).toStrictEqual(sorted(model).filter(within));
          expect([...map.range(from, to, { reverse: true })]).toStrictEqual(sorted(model).filter(within).reverse());
        }
      },
    );
  });

  test("SharedQueue", () =>
    matches(SharedQueue, () => [], { push, clear, shift: method("shift"), peek: at(0) }, sameItems));

  test("SharedStack", () =>
    matches(SharedStack, () => [], { push, clear, pop: method("pop"), peek: at(-1) }, sameItems));

  test("SharedDeque", () => {
    const unshift = [[value], (items, item) => void items.unshift(item)];
    const operations = { push, unshift, clear, pop: method("pop"), shift: method("shift"), first: at(0), last: at(-1) };
    matches(SharedDeque, () => [], operations, sameItems);
  });

  test("SharedPriorityQueue", () => {
    const priority = fc.oneof(fc.nat(5), fc.constantFrom(-Infinity, Infinity, -0, 0.5));
    const insert = (entries, item, rank) => {
      entries.splice(entries.findLastIndex(([, other]) => other <= rank) + 1, 0, [item, rank]);
    };
    const operations = {
      clear,
      push: [[value, priority], insert],
      shift: [[], (entries) => entries.shift()?.[0]],
      peek: [[], (entries) => entries[0]?.[0]],
    };
    matches(
      SharedPriorityQueue,
      () => [],
      operations,
      (queue, model) => expect([...queue.entries()]).toStrictEqual(model),
    );
  });
});
