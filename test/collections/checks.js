// What the model checker explores for each collection. `size` is left out where it is not linearizable.

import { hash } from "ungc";

const calls = (method, ...values) => values.map((value) => [method, ...[value].flat()]);

/** Neighbours in hash order, on both sides of the start of bucket 1. */
const [A, B, C, D] = [1, 2, 3, 4, 5, 6, 7, 8, 9]
  .sort((a, b) => Math.abs(hash(a) - 2 ** 31) - Math.abs(hash(b) - 2 ** 31))
  .slice(0, 4)
  .sort((a, b) => hash(a) - hash(b));

/** The first number from `from` up that gets a short cut, as a key of a sorted map or as a priority. */
function tall(from, coinsOf) {
  while (Math.clz32(hash(coinsOf(from) | 0)) >> 1 !== 1) from++;
  return from;
}
const TALL_KEY = tall(2, (key) => hash(0) + hash(key) + 1);
const TALL_PRIORITY = tall(2, (priority) => hash(priority) + hash(1) + 1);

const put = (...keys) => keys.map((key) => ["put", key, key]);
const gets = (...keys) => calls("get", ...keys);
const MAP_METHODS = ["put", "get", "delete", "setIfAbsent", "compareAndSet", "increment", "clear"];

/** `methods` are for generated scenarios. The scenarios given here reach what a short prefix cannot. */
export const CHECKS = {
  SharedMap: {
    file: "map",
    methods: MAP_METHODS,
    scenarios: [
      {
        before: put(A, D),
        threads: [
          put(B),
          [
            ["delete", D],
            ["get", B],
          ],
        ],
        after: gets(A, B, D),
      },
      {
        before: [...put(A, B, D), ...calls("delete", A, B)],
        threads: [[["delete", D]], [...put(C), ["get", C]]],
        after: gets(C, D),
      },
      {
        before: put(A),
        threads: [
          [["increment", A]],
          [
            ["delete", A],
            ["increment", A],
          ],
        ],
        after: gets(A),
      },
    ],
  },
  SharedSet: {
    file: "set",
    methods: ["addIfAbsent", "has", "delete", "clear"],
    scenarios: [{ threads: [[["addIfAbsent", "a"]], [["addIfAbsent", "a"], ["clear"]]], after: [["has", "a"]] }],
  },
  SharedSortedMap: {
    file: "sorted-map",
    methods: [...MAP_METHODS, "first", "last", "floor", "ceiling"],
    scenarios: [
      {
        before: put(1),
        threads: [put(TALL_KEY), [["delete", TALL_KEY], ["last"]]],
        after: [["floor", 1000], ["first"]],
      },
      { before: put(2), threads: [[["first"]], [...put(1), ["put", 2, 5]]], after: gets(1, 2) },
    ],
  },
  SharedPriorityQueue: {
    file: "priority-queue",
    methods: ["push", "shift", "peek", "clear"],
    scenarios: [
      {
        before: [["push", 1, TALL_PRIORITY]],
        threads: [[["shift"]], [["push", 2, TALL_PRIORITY], ["peek"]]],
        after: [["shift"], ["shift"]],
      },
    ],
  },
  SharedQueue: {
    file: "queue",
    methods: ["push", "shift", "peek", "size", "clear", "close", "closed", "poll"],
    scenarios: [
      {
        before: [["push", 1]],
        threads: [
          [["push", 2], ["shift"]],
          [["shift"], ["size"]],
        ],
        after: [["shift"], ["size"]],
      },
      { before: [["push", 1], ["shift"]], threads: [[["push", 2]], [["close"], ["poll"]]], after: [["poll"]] },
    ],
  },
  SharedStack: {
    file: "stack",
    methods: ["push", "pop", "peek", "size", "clear"],
    scenarios: [
      {
        before: calls("push", 1, 2),
        threads: [[["pop"]], [["pop"], ["push", 3]]],
        after: [["size"], ["pop"], ["pop"]],
      },
    ],
  },
  SharedDeque: {
    file: "deque",
    methods: ["push", "unshift", "pop", "shift", "first", "last", "size", "clear"],
    scenarios: [
      {
        before: calls("push", 1, 2),
        threads: [[["pop"]], [["shift"], ["push", 3]]],
        after: [["size"], ["pop"], ["pop"]],
      },
    ],
  },
};

export const subjectOf = (name) => ({
  file: new URL(`../../collections/${CHECKS[name].file}.ts`, import.meta.url),
  class: name,
});
