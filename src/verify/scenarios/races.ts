// Draws scenarios around the spots that the walks have found. Each thread's calls are first tried alone. A scenario is kept only
// if its threads meet in memory, and if no earlier one took the same branches and met in the same places. The first
// to be kept are those in which two lines of the source meet for the first time.

import { mixLow } from "../machine/hashing.js";
import { NoRoom } from "../machine/machine.js";
import { WAITS } from "../machine/outcomes.js";
import { type Scenario, type Settings, sharedOwner } from "../options.js";
import type { Method } from "./arguments.js";
import type { Footprint } from "./scout.js";
import { callsOf, type Move, moveOf, pick, type Spot, type Terrain } from "./walks.js";

export type Race = Scenario & { args: readonly unknown[] };

/** How often one spot is tried before the next has its turn. */
const TRIES_PER_VISIT = 12;
/** A shape is used up once all spots have been visited this often for nothing. */
const IDLE_PASSES = 4;
/** In the scout's steps. */
const PICKY_STEPS = 8_000_000;
/** A class that draws random numbers is raced with this many different draws. */
const CHANCES = 6;
/** The index of the first payload, which is beyond those of any walk. */
const FIRST_PAYLOAD = 12_000;

/** A hash for each pair of lines of which one changes a word and the other touches it. */
function meetingsOf(writer: Footprint, other: Footprint): number[] {
  const pairs = new Set<number>();
  for (const [address, lines] of writer.changed)
    for (const touching of other.touched.get(address) ?? [])
      for (const line of lines) pairs.add(mixLow(line, touching));
  return [...pairs];
}

const sum = (hashes: number[]): number => hashes.reduce((total, hash) => (total + hash) | 0, 0);

export class Races {
  private readonly signatures = new Set<number>();
  private readonly meetings = new Set<number>();
  private visits = 0;
  private idleVisits = 0;
  /** While this is positive, a scenario must bring two lines together that none has before. */
  private pickySteps = PICKY_STEPS;

  constructor(
    private readonly terrain: Terrain,
    private readonly spots: Spot[],
    private readonly settings: Settings,
    readonly shape: readonly number[],
  ) {}

  /** Up to a number of scenarios that are unlike all before them. */
  take(count: number, mayGoOn: () => boolean): Race[] {
    const { spots, terrain } = this;
    const races: Race[] = [];
    while (races.length < count && this.idleVisits < IDLE_PASSES * spots.length && mayGoOn()) {
      const [spot, { steps }] = [spots[this.visits++ % spots.length], terrain.scout];
      let race: Race | undefined;
      for (let tries = 0; tries < TRIES_PER_VISIT && race === undefined; tries++) race = this.attempt(spot);
      this.idleVisits = race ? 0 : this.idleVisits + 1;
      if (race) races.push(race);
      if (this.pickySteps <= 0) continue;
      this.pickySteps -= terrain.scout.steps - steps;
      if (this.idleVisits === (IDLE_PASSES * spots.length) / 2) this.pickySteps = 0;
      if (this.pickySteps <= 0) this.idleVisits = 0;
    }
    return races;
  }

  /** Makes calls on the keys that lie near a spot's, or that led to it. */
  private rivalsOf({ before, move }: Spot): () => Move {
    const { below, vocabulary } = this.terrain;
    const { methods, changers, payloads } = vocabulary;
    const allKeys = below(5) === 0;
    const allPayloads = !allKeys && below(10) === 0;
    const isKey = (method: Method, at: number): boolean => allKeys || !payloads.has(method.parameters[at]);
    const keysOf = ({ method, indices }: Move): number[] => indices.filter((_, at) => isKey(method, at));
    const earlier = before.flatMap(keysOf);
    const [own = earlier.at(-1) ?? 0] = keysOf(move);
    const lower = earlier.reduce((best, key) => (key < own && key > best ? key : best), -1);
    const upper = earlier.reduce((best, key) => (key > own && key < best ? key : best), Infinity);
    const near = [own - 1, own + 1, own + 2, own + 1024, lower, upper, ...earlier.slice(-2), ...earlier.slice(0, 1)];
    const others = near.filter((key) => key >= 0 && key < Infinity);
    const keys = [own];
    let payload = FIRST_PAYLOAD;
    const nextKey = (): number => {
      if (allPayloads) return payload++;
      if (below(2) === 0) return pick(below, keys);
      return keys[keys.push(pick(below, earlier.length > 0 && below(4) === 0 ? earlier : others)) - 1];
    };
    return () => {
      const method = pick(
        below,
        pick(below, [[move.method], methods, methods, changers.length > 0 ? changers : methods]),
      );
      return moveOf(
        method,
        method.parameters.map((_, at) => (isKey(method, at) ? nextKey() : payload++)),
      );
    };
  }

  /** The last calls that led to the spot may join the race, and a few more may come before it. */
  private draw(spot: Spot): [before: Move[], threads: Move[][]] {
    const { below, longest } = this.terrain;
    const rival = this.rivalsOf(spot);
    const cut = Math.max(spot.before.length - pick(below, [0, 0, 0, 1, 1, 2]), 0);
    const extra = Array.from({ length: Math.min(pick(below, [0, 0, 0, 1, 1, 2]), longest - cut) }, rival);
    const size = this.shape.reduce((sum, calls) => sum + calls);
    const moves = [...spot.before.slice(cut), spot.move].slice(-size);
    while (moves.length < size) moves.splice(below(moves.length + 1), 0, rival());
    const owners = this.shape.flatMap((calls, thread) => Array<number>(calls).fill(thread));
    const threads = this.shape.map((): Move[] => []);
    for (const move of moves) threads[owners.splice(below(owners.length), 1)[0]].push(move);
    return [[...spot.before.slice(0, cut), ...extra], threads];
  }

  private attempt(spot: Spot): Race | undefined {
    const [first, moves] = this.draw(spot);
    const race = { args: spot.args, before: callsOf(first), threads: moves.map(callsOf) };
    if (sharedOwner(this.settings, race.threads)) return undefined;
    try {
      const signature = this.signatureOf(race);
      return signature === undefined || this.signatures.size === this.signatures.add(signature).size ? undefined : race;
    } catch (error) {
      if (error instanceof NoRoom) return undefined;
      throw error;
    }
  }

  private signatureOf({ args, before = [], threads }: Race): number | undefined {
    const { scout, variants, below } = this.terrain;
    if (scout.outcomes(args, before).includes(WAITS)) return undefined;
    const prints = threads.map((calls) => scout.footprint(calls));
    const meetings = prints.map((own) => prints.map((other) => (own === other ? [] : meetingsOf(own, other))));
    // One thread may meet another only in what a third has made, but two that meet nobody are on their own.
    const isLoner = (own: number): boolean =>
      meetings.every((row, other) => row[own].length + meetings[own][other].length === 0);
    if (threads.filter((_, own) => isLoner(own)).length > 1) return undefined;
    const { size } = this.meetings;
    for (const pair of meetings.flat(2)) this.meetings.add(pair);
    if (this.pickySteps > 0 && this.meetings.size === size) return undefined;
    const parts = prints.map((print, own) => {
      const inTurn = threads.length === 2 ? scout.footprint([...threads[own], ...threads[1 - own]]).path : 0;
      return mixLow(mixLow(print.path, sum(meetings[own].flat())), inTurn);
    });
    return mixLow(mixLow(sum(parts), variants.indexOf(args)), this.terrain.isRandom ? below(CHANCES) : 0);
  }
}
