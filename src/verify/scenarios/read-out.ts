// The calls that come last. They show what state the others have left, and whether the structure still works.

import { show } from "../machine/outcomes.js";
import type { Call, Scenario } from "../options.js";
import { FIRST_TEXT, type Method, type Parameter } from "./arguments.js";
import { poolOf, product, type Vocabulary } from "./vocabulary.js";

/** The index of the first payload, which is beyond those of the other calls. */
const LATE = 20_000;

/** `turn` varies the order, since the first call that takes things out can hide what the next would have shown. */
export function readOut(vocabulary: Vocabulary, { before = [], threads }: Scenario, turn: number): Call[] {
  const { methods, payloads, changers } = vocabulary;
  const [racing, all] = [threads.flat(), [...before, ...threads.flat()]];
  const parametersOf = ([name]: Call): Parameter[] => methods.find((method) => method.name === name)?.parameters ?? [];
  const isKey = (parameter: Parameter): boolean => !payloads.has(parameter);
  const carries = (parameters: Parameter[]): boolean => !parameters.every(isKey);
  let next = LATE;

  function keysFor(parameter: Parameter, calls: readonly Call[]): unknown[] {
    const pool = poolOf(parameter).map(parameter.at);
    const fits = (own: Parameter, value: unknown): boolean =>
      isKey(own) &&
      [pool[0], parameter.at(FIRST_TEXT)].some((sample) => typeof sample === typeof value) &&
      (typeof value !== "object" || own.name === parameter.name);
    const used = calls.flatMap((call) =>
      parametersOf(call).flatMap((own, at) => (fits(own, call[at + 1]) ? [call[at + 1]] : [])),
    );
    const isClosed = parameter.count !== undefined;
    return [...new Map([...pool, ...(isClosed ? [] : used)].map((value) => [show(value), value])).values()];
  }

  function callsOf({ name, parameters }: Method, keyed: readonly Call[]): Call[] {
    const first = parameters.find(isKey);
    const choices = parameters.map((it) => (isKey(it) ? keysFor(it, it === first ? keyed : []) : [undefined]));
    return product(choices).map((values) => [
      name,
      ...parameters.map((it, at) => (isKey(it) ? values[at] : it.at(next++))),
    ]);
  }

  const hasKey = ({ parameters }: Method): boolean => parameters.some(isKey);
  const lookers = methods.filter((method) => method.hasResult && !changers.includes(method));
  const rotated = changers.map((_, index) => changers[(index + turn) % changers.length]);
  const takers = rotated.filter(({ hasResult }) => hasResult);
  const givers = rotated.filter(({ hasResult, parameters }) => !hasResult && parameters.length > 0);
  const look = (keyed: readonly Call[]): Call[] => lookers.flatMap((method) => callsOf(method, keyed));
  const give = (): Call[] => givers.flatMap((method) => callsOf(method, []));
  const take = (times: number): Call[] =>
    takers.flatMap((method) => {
      const calls = callsOf(method, lookers.some(hasKey) ? racing : all);
      return method.parameters.length === 0 ? Array<Call>(times).fill(calls[0]) : calls;
    });

  // Those that change nothing go first, while there is most to see.
  const items = all.filter((call) => carries(parametersOf(call))).length;
  if (givers.length === 0) return [...look(all), ...take(items + 1), ...(takers.length > 0 ? look(racing) : [])];
  const gifts = give();
  return (turn >> 1) % 2 === 0
    ? [...look(all), ...take(items + 1), ...gifts, ...look([]), ...take(gifts.length)]
    : [...look(all), ...gifts, ...take(items + gifts.length + 1), ...look([])];
}
