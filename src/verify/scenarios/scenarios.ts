// Makes up scenarios from a class's methods, by trying them on one thread first.
//
// A parameter is a key or a payload. Keys come from a small pool, so that calls meet on the same one. A payload is what
// comes back out of the structure, and each call gets its own, so that a result says which call it came from.

import type { Method, Parameter } from "./arguments.js";
import { randomSequence } from "../machine/hashing.js";
import type { Call, Scenario, Settings } from "../options.js";
import { show } from "../machine/outcomes.js";
import { showCall, type Specification } from "../verdicts/specification.js";

const KEYS = 2;
/** Beyond these sizes, choices are drawn at random instead of listed. */
const MOST_LISTED = 200_000;
const MOST_PREFIXES = 12;
/** An index whose value no key has. */
const CONSPICUOUS = 22;

/** A call whose payloads are still to be chosen. */
interface Template {
  method: Method;
  keys: (number | undefined)[];
}

type Plan = [before: Template[], ...threads: Template[][]];

function product<T>(choices: T[][]): T[][] {
  return choices.reduce<T[][]>(
    (rows, options) => rows.flatMap((row) => options.map((option) => [...row, option])),
    [[]],
  );
}

export class Scenarios {
  private templates: Template[];
  private readonly payloads = new Set<Parameter>();
  private readonly changers = new Map<Template, boolean>();
  private readonly glances = new Map<string, string>();

  constructor(
    private readonly methods: Method[],
    private readonly specification: Specification,
    private readonly settings: Settings,
  ) {
    this.templates = this.listTemplates();
    const parameters = methods.flatMap((method) =>
      method.parameters.map((parameter) => ({ parameter, comesBack: this.comesBack(method, parameter) })),
    );
    const keyNames = parameters.filter(({ comesBack }) => !comesBack).map(({ parameter }) => parameter.name);
    for (const { parameter } of parameters) if (!keyNames.includes(parameter.name)) this.payloads.add(parameter);
    this.templates = this.listTemplates();
  }

  private listTemplates(): Template[] {
    return this.methods.flatMap((method) => {
      const choices = method.parameters.map((parameter) =>
        this.payloads.has(parameter)
          ? [undefined]
          : Array.from({ length: parameter.count ?? KEYS }, (_, index): number | undefined => index),
      );
      return product(choices).map((keys) => ({ method, keys }));
    });
  }

  /** Whether some other call can return what this parameter was given. */
  private comesBack(method: Method, parameter: Parameter): boolean {
    const index = parameter.count === undefined ? CONSPICUOUS : parameter.count - 1;
    const call: Call = [method.name, ...method.parameters.map((own) => own.at(own === parameter ? index : 0))];
    const text = show(parameter.at(index));
    if (typeof parameter.at(0) === "boolean") return false;
    return this.fill([this.templates])[0].some(
      (reader) =>
        this.specification.outcomes([call, reader])[1].includes(text) &&
        !this.specification.outcomes([reader])[0].includes(text),
    );
  }

  private fill(plan: Template[][], next = 0): Call[][] {
    return plan.map((templates) =>
      templates.map(({ method, keys }): Call => [
        method.name,
        ...method.parameters.map((parameter, index) => parameter.at(keys[index] ?? next++)),
      ]),
    );
  }

  /** Calls that show what state the given ones can have left: each that has a result, repeated while it keeps finding more. */
  readOut(calls: readonly Call[]): Call[] {
    const payloads = calls.filter(([name]) =>
      this.methods.find((method) => method.name === name)?.parameters.some((p) => this.payloads.has(p)),
    ).length;
    const readers = this.templates.filter(({ method }) => method.hasResult);
    // Those that change nothing go first, while there is most to see.
    const [looking, taking] = [false, true].map((changes) =>
      readers.filter((template) => this.changesState(template) === changes),
    );
    const repeated = taking.flatMap((template) =>
      Array<Template>(template.keys.length === 0 ? payloads + 1 : 1).fill(template),
    );
    return this.fill([[...looking, ...repeated]], CONSPICUOUS)[0];
  }

  private changesState(template: Template): boolean {
    if (!this.changers.has(template)) {
      const starts = [[], ...this.templates.map((first) => [first])];
      this.changers.set(
        template,
        starts.some((start) => this.changes(start, [template])),
      );
    }
    return this.changers.get(template)!;
  }

  /** Whether making the calls after the prefix alters what any one call would then give. */
  private changes(before: Template[], calls: Template[]): boolean {
    const [prefix, middle] = this.fill([before, calls]);
    return this.glance(prefix) !== this.glance([...prefix, ...middle]);
  }

  /** A state, as far as making each call a few times can show it. */
  private glance(calls: Call[]): string {
    const key = calls.map(showCall).join();
    if (!this.glances.has(key)) {
      const readers = this.fill([this.templates.filter(({ method }) => method.hasResult)], CONSPICUOUS)[0];
      const depth = this.settings.prefix + 1;
      this.glances.set(
        key,
        readers
          .map((reader) =>
            this.specification
              .outcomes([...calls, ...Array<Call>(reader.length === 1 ? depth : 1).fill(reader)])
              .slice(calls.length),
          )
          .join(),
      );
    }
    return this.glances.get(key)!;
  }

  /** One shortest way to each state that can be told apart. */
  private prefixes(): Template[][] {
    const found = new Map<string, Template[]>([[this.glance([]), []]]);
    for (const prefix of found.values()) {
      for (const template of prefix.length < this.settings.prefix ? this.templates : []) {
        const state = this.glance(this.fill([[...prefix, template]])[0]);
        if (!found.has(state) && found.size < MOST_PREFIXES) found.set(state, [...prefix, template]);
      }
    }
    return [...found.values()];
  }

  /** All plans of a shape in a seeded order, or as many as are worth listing. Threads are interchangeable. */
  private plans(shape: readonly number[], prefixes: Template[][]): Plan[] {
    const { templates } = this;
    const below = randomSequence(this.settings.seed);
    const size = shape.reduce((count, calls) => count * templates.length ** calls, prefixes.length);
    const plans = new Map<string, Plan>();
    for (let number = 0; number < Math.min(size, MOST_LISTED); number++) {
      let rest = number;
      const digit = (base: number): number => {
        const chosen = size > MOST_LISTED ? below(base) : rest % base;
        rest = Math.floor(rest / base);
        return chosen;
      };
      const prefix = digit(prefixes.length);
      const threads = shape.map((length) => Array.from({ length }, () => digit(templates.length)));
      plans.set(`${prefix} ${threads.map(String).sort().join(" ")}`, [
        prefixes[prefix],
        ...threads.map((calls) => calls.map((index) => templates[index])),
      ]);
    }
    const shuffled = [...plans.values()];
    for (let index = shuffled.length - 1; index > 0; index--) {
      const other = below(index + 1);
      [shuffled[index], shuffled[other]] = [shuffled[other], shuffled[index]];
    }
    return shuffled;
  }

  /** At most `limit` scenarios, smallest first, and how many there were to choose from. */
  choose(limit: number): [scenarios: Required<Scenario>[], outOf: number] {
    const prefixes = this.prefixes();
    const lists = this.settings.shapes.map((shape) => this.plans(shape, prefixes));
    const outOf = lists.reduce((sum, { length }) => sum + length, 0);
    // When there is no room for all, those in which most threads change something come first.
    // Every third is forgiven one idle thread, so that calls which only read get their turn.
    const idlers = ([before, ...threads]: Plan): number =>
      threads.filter((calls) => !this.changes(before, calls.slice(0, 1))).length;
    const ranked =
      outOf <= limit
        ? lists
        : lists.map((plans) =>
            plans
              .map((plan, index) => ({ plan, rank: idlers(plan) + (index % 3 === 2 ? -1 : 0) }))
              .sort((a, b) => Math.max(a.rank, 0) - Math.max(b.rank, 0))
              .map(({ plan }) => plan),
          );
    // Each shape gets a quarter as many as the one before, for as long as that has any left.
    const queue = ranked.flatMap((plans, shape) =>
      plans.map((plan, index) => ({ plan, shape, turn: index * 4 ** shape })),
    );
    const chosen = queue
      .sort((a, b) => a.turn - b.turn)
      .slice(0, limit)
      .sort((a, b) => a.shape - b.shape);
    const scenarios = chosen.map(({ plan }) => {
      const [before, ...threads] = this.fill(plan);
      return { before, threads, after: this.readOut([before, ...threads].flat()) };
    });
    return [scenarios, outOf];
  }
}
