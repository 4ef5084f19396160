// Goes after the branches that the fewest scenarios have taken. It races the spots that reach one again, and adds calls to the
// scenarios in which a thread took one. Some branches need a stalled thread, and only this leads further from them.

import type { Settings } from "../options.js";
import { type Draft, drawAround, extend } from "./drafts.js";
import { type Race, Sieve } from "./sieve.js";
import { pick, type Spot, type Terrain } from "./walks.js";

/** The cheapest scenarios that are kept for a branch. */
const MOST_LEADS = 4;
const TRIES_PER_AIM = 8;
/** A branch is given up once so many aims at it have brought no new scenario. */
const MOST_MISSES = 12;
const SHAPES = [
  [1, 1],
  [1, 1],
  [2, 1],
  [2, 1],
  [3, 1],
];

interface Target {
  spots: Spot[];
  leads: { draft: Draft; cost: number }[];
  /** The scenarios that have taken it, or are about to try. */
  attention: number;
  misses: number;
}

export class Pursuit {
  private readonly targets = new Map<number, Target>();
  private readonly sieve: Sieve;

  constructor(
    private readonly terrain: Terrain,
    spots: Spot[],
    settings: Settings,
  ) {
    this.sieve = new Sieve(terrain, settings);
    for (const spot of spots) for (const branch of spot.branches) this.targetOf(branch).spots.push(spot);
  }

  private targetOf(branch: number): Target {
    if (!this.targets.has(branch)) this.targets.set(branch, { spots: [], leads: [], attention: 0, misses: 0 });
    return this.targets.get(branch)!;
  }

  /** A scenario has been searched, at some cost, and its threads took these branches. */
  learn(draft: Draft, branches: number[], cost: number): void {
    for (const target of branches.map((branch) => this.targetOf(branch))) {
      target.attention++;
      target.leads = [...target.leads, { draft, cost }].sort((a, b) => a.cost - b.cost).slice(0, MOST_LEADS);
    }
  }

  take(count: number, mayGoOn: () => boolean): Race[] {
    const races: Race[] = [];
    while (races.length < count && mayGoOn()) {
      const open = [...this.targets.values()].filter(({ misses }) => misses < MOST_MISSES);
      if (open.length === 0) break;
      const target = open.reduce((a, b) => (b.attention < a.attention ? b : a));
      const race = this.aimAt(target);
      target.attention++;
      target.misses = race ? 0 : target.misses + 1;
      if (race) races.push(race);
    }
    return races;
  }

  private aimAt({ spots, leads }: Target): Race | undefined {
    const { terrain } = this;
    const { below } = terrain;
    for (let tries = 0; tries < TRIES_PER_AIM; tries++) {
      const draft =
        leads.length === 0 || (spots.length > 0 && below(2) === 0)
          ? drawAround(terrain, pick(below, spots), pick(below, SHAPES))
          : extend(terrain, pick(below, leads).draft);
      const race = this.sieve.admit(draft);
      if (race) return race;
    }
    return undefined;
  }
}
