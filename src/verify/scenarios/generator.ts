// Makes up the trials of a check: the small ones, and races at the spots where the class does something new.

import { InputError } from "../../diagnostics/diagnostic.js";
import { randomSequence } from "../machine/hashing.js";
import { type Machine, NoRoom } from "../machine/machine.js";
import { type Call, callsAtRest, type Scenario, type Settings, type Trial, type VerifyOptions } from "../options.js";
import { constructorArguments, literalIndices, type Method } from "./arguments.js";
import { type Draft, drawAround, drawStall, MOST_THREADS } from "./drafts.js";
import { Pursuit } from "./pursuit.js";
import { Races } from "./races.js";
import { readOut } from "./read-out.js";
import { FailsAlone, Scout } from "./scout.js";
import type { Race } from "./sieve.js";
import { SmallScenarios } from "./small.js";
import { Vocabulary } from "./vocabulary.js";
import { findSpots, type Spot, type Terrain } from "./walks.js";

const MOST_VARIANTS = 3;

export class Generator {
  private readonly scout: Scout;
  private readonly vocabulary: Vocabulary;
  private readonly terrain: Terrain;
  private readonly helpers: Call[];
  private readonly settings: Settings;
  private smallOnes: SmallScenarios | undefined;
  private found: Spot[] | undefined;
  private pursuing: Pursuit | undefined;
  private readonly drafts = new WeakMap<Trial, Draft>();
  private made = 0;

  /** The machine must be over the ideal collector. */
  constructor(machine: Machine, methods: Method[], options: VerifyOptions) {
    const { settings, subject } = machine;
    this.settings = settings;
    this.scout = new Scout(
      machine,
      Math.max(options.shapes ? 0 : MOST_THREADS, ...settings.shapes.map(({ length }) => length)),
    );
    const variants = this.variantsAmong(constructorArguments(subject, options));
    this.vocabulary = new Vocabulary(methods, variants[0], this.scout, settings.prefix);
    this.helpers = settings.blocking ? this.vocabulary.fill([this.vocabulary.templates])[0] : [];
    this.terrain = {
      vocabulary: this.vocabulary,
      scout: this.scout,
      variants,
      literals: literalIndices(subject),
      longest: settings.longestPrefix,
      isRandom: subject.stepper.places.some(({ intrinsic }) => intrinsic === "random"),
      below: randomSequence(settings.seed),
    };
  }

  /** The first sets of arguments that the constructor takes. If it takes none, its objection to the first is the error. */
  private variantsAmong(candidates: (readonly unknown[])[]): (readonly unknown[])[] {
    const objections: unknown[] = [];
    const isTaken = (args: readonly unknown[]): boolean => {
      try {
        const refusal = this.scout.open(args);
        if (refusal === undefined) return true;
        objections.push(new InputError(refusal));
      } catch (error) {
        if (!(error instanceof NoRoom || error instanceof FailsAlone)) throw error;
        objections.push(error);
      }
      return false;
    };
    const variants: (readonly unknown[])[] = [];
    for (const args of candidates) if (variants.length < MOST_VARIANTS && isTaken(args)) variants.push(args);
    if (variants.length === 0) throw objections[0];
    return variants;
  }

  trialOf(scenario: Scenario | Race, chance = this.made++): Trial {
    const { before = [], threads } = scenario;
    const args = "args" in scenario ? scenario.args : this.vocabulary.args;
    const last = scenario.after ?? (this.settings.invariant ? [] : readOut(this.vocabulary, scenario, chance));
    const after = [...callsAtRest(this.settings), ...last];
    const trial = { args, before, threads, after, chance, helpers: this.helpers };
    if ("draft" in scenario) this.drafts.set(trial, scenario.draft);
    return trial;
  }

  get pursuit(): Pursuit {
    return (this.pursuing ??= new Pursuit(this.terrain, this.spots, this.settings));
  }

  /** A race has been searched: see `Pursuit.learn`. */
  learn(trial: Trial, branches: number[], cost: number): void {
    this.pursuit.learn(this.drafts.get(trial)!, branches, cost);
  }

  get small(): SmallScenarios {
    return (this.smallOnes ??= new SmallScenarios(this.vocabulary, this.scout, this.settings));
  }

  /** With `longest`, only the spots that so many calls lead to are used, and the farthest come first. */
  races(shape: readonly number[], longest?: number): Races {
    const spots =
      longest === undefined
        ? this.spots
        : this.spots.filter(({ before }) => before.length <= longest).sort((a, b) => b.before.length - a.before.length);
    return new Races(this.terrain, spots, this.settings, (spot) => drawAround(this.terrain, spot, shape));
  }

  stalls(): Races {
    return new Races(this.terrain, this.spots, this.settings, (spot) => drawStall(this.terrain, spot), 0);
  }

  private get spots(): Spot[] {
    return (this.found ??= findSpots(this.terrain));
  }
}
