// Draws scenarios around the spots that the walks have found, visiting each in turn. The first to be kept are those in which two
// lines of the source meet for the first time.

import type { Settings } from "../options.js";
import type { Draft } from "./drafts.js";
import { type Race, Sieve } from "./sieve.js";
import type { Spot, Terrain } from "./walks.js";

/** How often one spot is tried before the next has its turn. */
const TRIES_PER_VISIT = 12;
/** A shape is used up once all spots have been visited this often for nothing. */
const IDLE_PASSES = 4;
/** In the scout's steps. */
const PICKY_STEPS = 8_000_000;

export class Races {
  private readonly sieve: Sieve;
  private visits = 0;
  private idleVisits = 0;

  constructor(
    private readonly terrain: Terrain,
    private readonly spots: Spot[],
    settings: Settings,
    private readonly draw: (spot: Spot) => Draft,
    /** While this is positive, a scenario must bring two lines together that none has before. */
    private pickySteps = PICKY_STEPS,
  ) {
    this.sieve = new Sieve(terrain, settings);
  }

  /** Up to a number of scenarios that are unlike all before them. */
  take(count: number, mayGoOn: () => boolean): Race[] {
    const { spots, terrain } = this;
    const races: Race[] = [];
    while (races.length < count && this.idleVisits < IDLE_PASSES * spots.length && mayGoOn()) {
      const [spot, { steps }] = [spots[this.visits++ % spots.length], terrain.scout];
      let race: Race | undefined;
      for (let tries = 0; tries < TRIES_PER_VISIT && race === undefined; tries++)
        race = this.sieve.admit(this.draw(spot), this.pickySteps > 0);
      this.idleVisits = race ? 0 : this.idleVisits + 1;
      if (race) races.push(race);
      if (this.pickySteps <= 0) continue;
      this.pickySteps -= terrain.scout.steps - steps;
      if (this.idleVisits === (IDLE_PASSES * spots.length) / 2) this.pickySteps = 0;
      if (this.pickySteps <= 0) this.idleVisits = 0;
    }
    return races;
  }
}
