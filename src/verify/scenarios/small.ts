// All the small scenarios: each state that a few calls can reach, and each way to fill the threads with calls on a few keys.

import { randomSequence } from "../machine/hashing.js";
import { WAITS } from "../machine/outcomes.js";
import { type Scenario, type Settings, sharedOwner } from "../options.js";
import type { Scout } from "./scout.js";
import type { Template, Vocabulary } from "./vocabulary.js";

/** Beyond these sizes, choices are drawn at random instead of listed. */
const MOST_LISTED = 50_000;
const MOST_PREFIXES = 12;

type Plan = [before: Template[], ...threads: Template[][]];

export class SmallScenarios {
  /** For each shape. */
  private readonly lists: Plan[][];
  private readonly changes = new Map<Template[], Map<Template, boolean>>();

  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly scout: Scout,
    private readonly settings: Settings,
  ) {
    const prefixes = this.prefixes();
    this.lists = settings.shapes.map((shape) => this.plans(shape, prefixes));
  }

  get count(): number {
    return this.lists.reduce((sum, { length }) => sum + length, 0);
  }

  /** One shortest way to each state that can be told apart. */
  private prefixes(): Template[][] {
    const { vocabulary } = this;
    const found = new Map<string, Template[]>([[vocabulary.glance([]), []]]);
    for (const prefix of found.values()) {
      for (const template of prefix.length < this.settings.prefix ? vocabulary.templates : []) {
        if (found.size === MOST_PREFIXES) break;
        const [calls] = vocabulary.fill([[...prefix, template]]);
        const state = vocabulary.glance(calls);
        if (!found.has(state) && !this.scout.outcomes(vocabulary.args, calls).includes(WAITS))
          found.set(state, [...prefix, template]);
      }
    }
    return [...found.values()];
  }

  /** All plans of a shape in a seeded order, or as many as are worth listing. Threads are interchangeable. */
  private plans(shape: readonly number[], prefixes: Template[][]): Plan[] {
    const { templates } = this.vocabulary;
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
      if (
        sharedOwner(
          this.settings,
          threads.map((calls) => calls.map((index) => [templates[index].method.name])),
        )
      )
        continue;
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

  /** The number of threads whose first call changes nothing. */
  private idlers([before, ...threads]: Plan): number {
    const known = this.changes.get(before) ?? this.changes.set(before, new Map()).get(before)!;
    for (const [first] of threads) if (!known.has(first)) known.set(first, this.vocabulary.changes(before, first));
    return threads.filter(([first]) => !known.get(first)).length;
  }

  /** At most `limit` scenarios, smallest first. */
  choose(limit: number): Scenario[] {
    // When there is no room for all, those in which most threads change something come first.
    // Every third is forgiven one idle thread, so that calls which only read get their turn.
    const ranked =
      this.count <= limit
        ? this.lists
        : this.lists.map((plans) =>
            plans
              .map((plan, index) => ({ plan, rank: this.idlers(plan) + (index % 3 === 2 ? -1 : 0) }))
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
    return chosen.map(({ plan }) => {
      const [before, ...threads] = this.vocabulary.fill(plan);
      return { before, threads };
    });
  }
}
