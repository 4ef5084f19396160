import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { isLinearizable } from "ungc/verify";
import { expect, test } from "vitest";
import { ROOT } from "../support/programs.js";

const register = {
  initial: null,
  step(state, { input: [action, first, second], output }) {
    if (action === "read") return output === undefined || output === state ? state : undefined;
    if (action === "write") return first;
    if (output !== undefined && output !== (state === first)) return undefined;
    return state === first ? second : state;
  },
};

const textMap = {
  initial: "",
  partition: ({ key }) => key,
  step(state, { input: { action, value }, output }) {
    if (action === "get") return output === undefined || output === state ? state : undefined;
    return action === "put" ? value : state + value;
  },
};

/** Pairs each process's calls with their returns. `parse` gives a line's process, type, input and output. */
function readHistory(text, parse) {
  const history = [];
  const open = new Map();
  for (const [time, line] of text.trim().split("\n").entries()) {
    const { process, type, input, output } = parse(line);
    if (type === "invoke") open.set(process, history[history.push({ input, call: time }) - 1]);
    else if (type !== "info") Object.assign(open.get(process), { output, return: time });
  }
  return history;
}

function parseJepsen(line) {
  const [, process, type, action, value] = /- (\S+)\s+:(\w+)\s+:(\w+)\s+(.*)/.exec(line);
  const numbers = value.match(/\d+/g)?.map(Number) ?? [null];
  const output = action === "cas" ? type === "ok" : type === "ok" ? numbers[0] : undefined;
  return { process, type, input: [action, ...numbers], output };
}

function parseEdn(line) {
  const [, process, type, action, key, value] =
    /:process (\d+), :type :(\w+), :f :(\w+), :key "(.*?)", :value (?:nil|"(.*)")/.exec(line);
  return { process, type, input: { action, key, value }, output: value };
}

// Porcupine's recorded histories, with a `verdicts.tsv`. They are not part of this project.
const folder = process.env.UNGC_HISTORIES ?? join(ROOT, "../shared/histories");

test("recorded histories get their known verdicts", ({ skip }) => {
  if (!existsSync(folder)) skip("no recorded histories: set UNGC_HISTORIES to their folder");
  const read = (name) => readFileSync(join(folder, name), "utf8");
  const known = read("verdicts.tsv")
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  const found = known.map(([name]) => {
    const [model, parse] = name.startsWith("kv/") ? [textMap, parseEdn] : [register, parseJepsen];
    return [name, isLinearizable(model, readHistory(read(name), parse)) ? "ok" : "violation"];
  });
  expect(found).toHaveLength(108);
  expect(found).toEqual(known);
});

function someOrderWorks(state, rest) {
  if (rest.every((operation) => operation.return === undefined)) return true;
  return rest.some((operation, index) => {
    const next = rest.some((other) => other.return < operation.call) ? undefined : register.step(state, operation);
    return next !== undefined && someOrderWorks(next, rest.toSpliced(index, 1));
  });
}

test("it agrees with trying every order", () => {
  const value = fc.integer({ min: 1, max: 2 });
  const call = fc.oneof(
    fc.record({ input: fc.constant(["read"]), output: fc.option(value) }),
    fc.record({ input: fc.tuple(fc.constant("write"), value) }),
    fc.record({ input: fc.tuple(fc.constant("cas"), value, value), output: fc.boolean() }),
  );
  const operation = fc
    .tuple(call, fc.nat(6), fc.option(fc.nat(3)))
    .map(([{ input, output }, start, length]) =>
      length === null ? { input, call: start } : { input, output, call: start, return: start + length },
    );
  const verdicts = new Set();
  const property = fc.property(fc.array(operation, { maxLength: 6 }), (history) => {
    verdicts.add(someOrderWorks(null, history));
    return isLinearizable(register, history) === someOrderWorks(null, history);
  });
  fc.assert(property, { seed: 2026, numRuns: 2000 });
  expect(verdicts.size).toBe(2);
});

test("an operation that returns before its call is refused", () => {
  expect(() => isLinearizable(register, [{ input: ["read"], call: 2, return: 1 }])).toThrow(
    /called at 2 and returns at 1/,
  );
});
