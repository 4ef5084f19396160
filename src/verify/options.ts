// What can be asked of the checker, with the defaults.

import { availableParallelism } from "node:os";
import type { Scheme, SchemeName } from "../../transforms/schemes.js";
import { InputError } from "../diagnostics/diagnostic.js";
import type { Kernel } from "../frontend/kernel.js";
import type { Source } from "../frontend/source/workspace.js";
import { type Target, TARGETS } from "../targets.js";

/** A method or getter, and its arguments. */
export type Call = readonly [member: string, ...args: unknown[]];

export interface Scenario {
  /** Made on one thread, first. */
  before?: readonly Call[];
  threads: readonly (readonly Call[])[];
  /** Made on one thread, last. By default, calls that read out the whole state. */
  after?: readonly Call[];
}

/** A scenario with all that it takes to run it. */
export interface Trial extends Required<Scenario> {
  args: readonly unknown[];
  /** Chooses what its threads draw from `Math.random`. */
  chance: number;
  /** Under `blocking`: a call of each method, to see whether one ends a wait. */
  helpers: readonly Call[];
}

/** A class, or a function that returns an object. It gets the constructor's arguments. */
export type Model = (new (...args: never[]) => object) | ((...args: never[]) => object);

export interface Progress {
  scheme: string;
  /** Scenarios finished, out of this scheme's total. */
  done: number;
  total: number;
  states: number;
}

export interface Bounds {
  /** Every schedule with at most this many preemptions is explored. */
  preemptions: number;
  /** Whether a thread may die at any write and have its record recovered, and with how many preemptions besides. */
  kills: boolean;
  killPreemptions: number;
  /** Random schedules for each scenario. */
  random: number;
  /** For generated scenarios: the number of calls on each thread, and the most calls that come before. */
  shapes: readonly (readonly number[])[];
  prefix: number;
  /** The same where the calls before are found by searching for branches. If only `prefix` is given, it is that. */
  longestPrefix: number;
  /** The most generated scenarios to explore under the scheme, and over the ideal collector before that. */
  scenarios: number;
  sourceScenarios: number;
}

export interface Settings extends Bounds {
  /** For the constructor. */
  args: readonly unknown[];
  /** Which form of the compiled program is stepped. */
  target: Target;
  /** Decides `Math.random`, the random schedules and the choice among scenarios. */
  seed: number;
  /** When to give up, as incomplete. */
  seconds: number;
  /** A thread that turns loops this often in one call, running alone, makes no progress. */
  loopLimit: number;
  /** Bytes of heap. */
  capacity: number;
  /** How much garbage a thread saves up. 1 gives the earliest reuse, and a collection at every allocation. */
  batch: number;
  /** Whether to go on after a failure, and report one of each kind. */
  keepGoing: boolean;
  /** Each list has methods that only one thread may call. */
  owner: readonly (readonly string[])[];
  /** Whether a call may wait for another thread. Threads then do not die. */
  blocking: boolean;
  /** A method that must return true at the end. Results are then not checked. */
  invariant: string | undefined;
  /** Members that are right only while no call is under way, as `size` often is. They are called just at the end. */
  atRest: readonly string[];
  /** The percentage of branches below which a search is incomplete. True is 100. */
  requireCoverage: boolean | number;
  /** The most threads that search. */
  jobs: number;
}

export interface VerifyOptions extends Partial<Omit<Settings, "owner">> {
  /** One list of methods, or several. */
  owner?: readonly string[] | Settings["owner"];
  file: string | URL;
  class: string;
  /** The default is the project's. `ideal` explores the source alone. An object is a scheme under development. */
  scheme?: SchemeName | "ideal" | Scheme;
  /** Instead of generated ones. */
  scenario?: Scenario | readonly Scenario[];
  /** The default is the uncompiled class. */
  model?: Model;
  /** The members that generated scenarios call. */
  methods?: readonly string[];
  /** The values to try for a parameter, by `name` or `method.name`. */
  values?: Record<string, readonly unknown[]>;
  /** A failure's `replay` text: runs that one execution. */
  replay?: string;
  onProgress?(progress: Progress): void;
  /** Texts that stand in for files on disk. */
  sources?: Source[];
  /** An edited kernel, for testing the checker itself. */
  kernel?: Kernel;
}

export const DEFAULTS: Settings = {
  preemptions: 2,
  kills: true,
  killPreemptions: 0,
  random: 100,
  shapes: [
    [1, 1],
    [2, 1],
    [1, 1, 1],
  ],
  prefix: 2,
  longestPrefix: 400,
  scenarios: 16,
  sourceScenarios: 2000,
  args: [],
  target: "wasm",
  seed: 1,
  seconds: 300,
  loopLimit: 100_000,
  capacity: 1 << 20,
  batch: 1,
  keepGoing: false,
  owner: [],
  blocking: false,
  invariant: undefined,
  atRest: [],
  requireCoverage: false,
  jobs: Math.min(availableParallelism(), 8),
};

/** Threads and concurrent calls are bits in a mask. */
const MOST_THREADS = 7;
const MOST_CALLS = 30;

const RANGES = {
  preemptions: [0, 31],
  killPreemptions: [0, 31],
  random: [0, 2 ** 31],
  prefix: [0, 6],
  longestPrefix: [0, 10_000],
  jobs: [1, 256],
  scenarios: [1, Infinity],
  sourceScenarios: [0, Infinity],
  seed: [0, 2 ** 32],
  loopLimit: [1, 2 ** 30],
  capacity: [1 << 16, 1 << 28],
  batch: [1, 64],
} as const;

const OTHER_OPTIONS = "file class scheme scenario model methods values replay onProgress sources kernel".split(" ");

function demand(holds: boolean, message: string): void {
  if (!holds) throw new InputError(message);
}

export function settingsOf(options: VerifyOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name] of given)
    demand(name in DEFAULTS || OTHER_OPTIONS.includes(name), `There is no option named ${name}`);
  const settings: Settings = { ...DEFAULTS, ...Object.fromEntries(given.filter(([name]) => name in DEFAULTS)) };
  settings.longestPrefix = options.longestPrefix ?? options.prefix ?? settings.longestPrefix;
  settings.kills &&= !settings.blocking;
  settings.owner = ownersOf(options.owner ?? []);
  for (const [name, [least, most]] of Object.entries(RANGES)) {
    const value = settings[name as keyof typeof RANGES];
    const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
    demand(
      Math.floor(value) === value && value >= least && value <= most,
      `${name} must be a whole number ${range}, but is ${value}`,
    );
  }
  const { file, model, methods, values = {} } = options;
  demand(typeof file === "string" || file instanceof URL, "file must be a path or a file URL");
  demand(typeof options.class === "string", "class must be the name of a Shared class");
  demand(
    model === undefined || typeof model === "function",
    "model must be a class, or a function that returns an object",
  );
  demand(methods === undefined || isFilledList(methods), "methods must be a list of names");
  demand(
    Object.values(values).every(isFilledList),
    'values must give a list for each parameter, such as {"key": [1, 2]}',
  );
  demand(settings.seconds > 0, `seconds must be a positive number, but is ${settings.seconds}`);
  demand(settings.capacity % 4096 === 0, `capacity must be a multiple of 4096, but is ${settings.capacity}`);
  demand(TARGETS.includes(settings.target), `target must be ${TARGETS.join(" or ")}, but is ${settings.target}`);
  demand(Array.isArray(settings.args), "args must be a list of the constructor's arguments");
  const isShape = (shape: readonly number[]): boolean =>
    isFilledList(shape) && shape.every((calls) => Number.isInteger(calls) && calls > 0);
  demand(
    isFilledList(settings.shapes) && settings.shapes.every(isShape),
    "shapes must list the calls on each thread, such as [[2, 1]]",
  );
  settings.shapes.forEach(checkSize);
  const { invariant, requireCoverage: share } = settings;
  demand(
    Array.isArray(settings.atRest) && settings.atRest.every((name) => typeof name === "string"),
    "atRest must be a list of names",
  );
  demand(
    invariant === undefined || settings.atRest.length === 0,
    "With an invariant no result is checked, so no member is checked at rest",
  );
  demand(invariant === undefined || typeof invariant === "string", "invariant must be the name of a method");
  demand(
    invariant === undefined || model === undefined,
    "With an invariant no result is checked, so a model has no use",
  );
  demand(
    typeof share === "boolean" || (share >= 0 && share <= 100),
    `requireCoverage must be a percentage from 0 to 100, but is ${share}`,
  );
  return settings;
}

function ownersOf(given: NonNullable<VerifyOptions["owner"]>): Settings["owner"] {
  const lists: unknown = Array.isArray(given) && typeof given[0] === "string" ? [given] : given;
  const isNames = (list: unknown[]): boolean => isFilledList(list) && list.every((name) => typeof name === "string");
  demand(Array.isArray(lists) && lists.every(isNames), 'owner must list methods, such as [["push", "pop"]]');
  const names = (lists as string[][]).flatMap((list) => [...new Set(list)]);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  demand(twice === undefined, `${twice} has two owners. Put the methods of one thread in one list.`);
  return lists as string[][];
}

/** The methods of an owner that more than one of the threads calls, if there are such. */
export const sharedOwner = ({ owner }: Settings, threads: Scenario["threads"]): readonly string[] | undefined =>
  owner.find((names) => threads.filter((calls) => calls.some(([name]) => names.includes(name))).length > 1);

export const callsAtRest = ({ atRest }: Settings): Call[] => atRest.map((name) => [name]);

const isFilledList = (value: unknown): boolean => Array.isArray(value) && value.length > 0;

function checkSize(shape: readonly number[]): void {
  const calls = shape.reduce((sum, count) => sum + count, 0);
  demand(
    shape.length <= MOST_THREADS && calls <= MOST_CALLS,
    `A scenario can have at most ${MOST_THREADS} threads, with ${MOST_CALLS} calls among them`,
  );
}

export function checkScenario(scenario: Scenario): void {
  const { before = [], threads, after = [], ...others } = Object(scenario) as Scenario;
  const isCalls = (calls: unknown): boolean =>
    Array.isArray(calls) && calls.every((call) => Array.isArray(call) && typeof call[0] === "string");
  demand(
    Array.isArray(threads) && [before, ...threads, after].every(isCalls) && Object.keys(others).length === 0,
    'A scenario must look like {"before": [["push", 1]], "threads": [[["pop"]], [["push", 2], ["pop"]]], "after": [["pop"]]}',
  );
  demand([before, ...threads, after].flat().length > 0, "A scenario makes no calls");
  checkSize(threads.map(({ length }) => length));
}
