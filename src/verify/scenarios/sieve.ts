// Tries each thread's calls alone, which is far cheaper than a search. A scenario is kept only if its threads meet in memory,
// and if no earlier one took the same branches and met in the same places.

import { mixLow } from "../machine/hashing.js";
import { NoRoom } from "../machine/machine.js";
import { WAITS } from "../machine/outcomes.js";
import { type Scenario, type Settings, sharedOwner } from "../options.js";
import type { Draft } from "./drafts.js";
import type { Footprint } from "./scout.js";
import { callsOf, type Terrain } from "./walks.js";

export type Race = Scenario & { args: readonly unknown[]; draft: Draft };

/** A class that draws random numbers is raced with this many different draws. */
const CHANCES = 6;

/** A hash for each pair of lines of which one changes a word and the other touches it. */
function meetingsOf(writer: Footprint, other: Footprint): number[] {
  const pairs = new Set<number>();
  for (const [address, lines] of writer.changed)
    for (const touching of other.touched.get(address) ?? [])
      for (const line of lines) pairs.add(mixLow(line, touching));
  return [...pairs];
}

const sum = (hashes: number[]): number => hashes.reduce((total, hash) => (total + hash) | 0, 0);

export class Sieve {
  private readonly signatures = new Set<number>();
  private readonly meetings = new Set<number>();

  constructor(
    private readonly terrain: Terrain,
    private readonly settings: Settings,
  ) {}

  /** The race, unless it is like an earlier one or shows nothing. With `isPicky`, it must bring two lines together that none has before. */
  admit(draft: Draft, isPicky = false): Race | undefined {
    const race = { args: draft.spot.args, before: callsOf(draft.before), threads: draft.threads.map(callsOf), draft };
    if (sharedOwner(this.settings, race.threads)) return undefined;
    try {
      const signature = this.signatureOf(race, isPicky);
      return signature === undefined || this.signatures.size === this.signatures.add(signature).size ? undefined : race;
    } catch (error) {
      if (error instanceof NoRoom) return undefined;
      throw error;
    }
  }

  private signatureOf({ args, before = [], threads }: Race, isPicky: boolean): number | undefined {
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
    if (isPicky && this.meetings.size === size) return undefined;
    const parts = prints.map((print, own) => {
      const inTurn = threads.length === 2 ? scout.footprint([...threads[own], ...threads[1 - own]]).path : 0;
      return mixLow(mixLow(print.path, sum(meetings[own].flat())), inTurn);
    });
    return mixLow(mixLow(sum(parts), variants.indexOf(args)), this.terrain.isRandom ? below(CHANCES) : 0);
  }
}
