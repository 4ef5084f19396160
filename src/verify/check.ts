// A whole check: the source over an ideal collector first, and then the compiled program with its kernel. A failure in
// the first is the algorithm's, and one in the second is the scheme's, or a cycle that the scheme cannot free.

import { posix } from "node:path";
import { setImmediate } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { type Scheme, SCHEME_NAMES, schemeNamed } from "../../transforms/schemes.js";
import { InputError } from "../diagnostics/diagnostic.js";
import { workspaceFor } from "../files/project.js";
import { settingsFor } from "../files/settings.js";
import { readTypeScriptConfig, resolutionOf } from "../files/tsconfig.js";
import { chooseMethods } from "./scenarios/arguments.js";
import { Execution } from "./search/execution.js";
import { IDEAL } from "./subject/ideal.js";
import { Machine } from "./machine/machine.js";
import { checkScenario, type Scenario, type Settings, settingsOf, type VerifyOptions } from "./options.js";
import type { Coverage, Report } from "./report/report.js";
import { Scenarios } from "./scenarios/scenarios.js";
import { type Limits, type Schedule, Search } from "./search/search.js";
import { decode, encode } from "./report/seed.js";
import { shrink } from "./search/shrink.js";
import { fullPath, Sources } from "./subject/sources.js";
import { Specification } from "./verdicts/specification.js";
import { Subject } from "./subject/subject.js";
import { trace } from "./report/trace.js";

function schemeOf(choice: string | Scheme): Scheme {
  if (typeof choice !== "string") return choice;
  if (choice === "ideal") return IDEAL;
  if ((SCHEME_NAMES as string[]).includes(choice)) return schemeNamed(choice);
  throw new InputError(`There is no scheme "${choice}". Choose from ${SCHEME_NAMES.join(", ")}, ideal.`);
}

const schemeName = ({ isIdeal, scheme }: Subject): string => (isIdeal ? "ideal" : scheme.name);

class Check {
  readonly report: Report;
  private readonly started = performance.now();
  private readonly settings: Settings;
  private readonly subject: Subject;
  private readonly specification: Specification;

  constructor(private readonly options: VerifyOptions) {
    const given = settingsOf(options);
    const file = fullPath(options.file instanceof URL ? fileURLToPath(options.file) : options.file);
    const project = settingsFor(posix.dirname(file), { target: options.target });
    this.settings = { ...given, target: project.target };
    const { preemptions, kills, killPreemptions, random, shapes, prefix, scenarios, sourceScenarios, target, args } =
      this.settings;
    const { kernel, class: name } = options;
    const scheme = schemeOf(options.scheme ?? project.scheme);
    const resolution = resolutionOf(readTypeScriptConfig(posix.dirname(file)).options);
    const sources = new Sources(options.sources, resolution);
    sources.add(file);
    const workspace = workspaceFor(resolution);
    this.subject = new Subject({ sources, file, name, workspace, target, kernel }, scheme);
    this.specification = new Specification(this.subject, options.model, args);
    const bounds = { preemptions, kills, killPreemptions, random, shapes, prefix, scenarios, sourceScenarios };
    this.report = {
      status: "passed",
      class: name,
      methods: [],
      bounds,
      coverage: [],
      failures: [],
      notes: [],
      seconds: 0,
    };
  }

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  replay(scenario: Required<Scenario>, schedule: Schedule): void {
    this.noteMethods([scenario]);
    this.record(new Machine(this.subject, this.settings), scenario, schedule);
  }

  async search(): Promise<void> {
    const { subject, settings, report } = this;
    const choose = this.chooser();
    const { scenarios, sourceScenarios } = settings;
    if (subject.isIdeal)
      return this.explore(subject, ...choose(this.options.scenarios ?? (sourceScenarios || scenarios)));
    if (sourceScenarios > 0) await this.explore(new Subject(subject.input, IDEAL), ...choose(sourceScenarios));
    if (report.status === "passed") await this.explore(subject, ...choose(scenarios));
  }

  /** Gives at most a number of scenarios, and how many there are in all. */
  private chooser(): (limit: number) => [Required<Scenario>[], number] {
    const { subject, options } = this;
    const { methods, notes } = chooseMethods(subject, options);
    if (options.scenario === undefined) {
      if (methods.length === 0)
        throw new InputError([`${subject.info.name} has no public method to call.`, ...notes].join(" "));
      this.report.notes.push(...notes);
      const generator = new Scenarios(methods, this.specification, this.settings);
      return (limit) => generator.choose(limit);
    }
    const given = [options.scenario].flat();
    if (given.length === 0) throw new InputError("The list of scenarios is empty");
    given.forEach(checkScenario);
    const own = given.map(({ before = [], threads, after }) => {
      const calls = [before, ...threads].flat();
      for (const [name] of [...calls, ...(after ?? [])]) subject.entryOf(name);
      return {
        before,
        threads,
        after: after ?? new Scenarios(methods, this.specification, this.settings).readOut(calls),
      };
    });
    return () => [own, own.length];
  }

  private noteMethods(scenarios: Required<Scenario>[]): void {
    const names = scenarios.flatMap(({ threads }) => threads.flat().map(([name]) => name));
    this.report.methods = [...new Set([...this.report.methods, ...names])].sort();
  }

  private async explore(subject: Subject, scenarios: Required<Scenario>[], outOf: number): Promise<void> {
    const { settings, report } = this;
    const machine = new Machine(subject, settings);
    const scheme = schemeName(subject);
    // With nothing to recover, a death is no different from a long preemption.
    const kills = settings.kills && !subject.isIdeal;
    const coverage: Coverage = { scheme, explored: 0, chosen: scenarios.length, outOf, kills, schedules: 0, states: 0 };
    report.coverage.push(coverage);
    this.noteMethods(scenarios);
    const mayContinue = ({ states }: { states: number }): boolean => {
      this.options.onProgress?.({
        scheme,
        done: coverage.explored,
        total: coverage.chosen,
        states: coverage.states + states,
      });
      return this.seconds < settings.seconds;
    };
    const wants = (kind: string): boolean => report.failures.every((failure) => failure.kind !== kind);
    const limits: Limits = { ...settings, kills, wants, mayContinue };
    const start = (scenario: Required<Scenario>): Execution => new Execution(machine, this.specification, scenario);
    for (const [index, scenario] of scenarios.entries()) {
      await setImmediate();
      if (!mayContinue({ states: 0 })) break;
      const execution = start(scenario);
      const { findings, schedules, states, cutShort } = new Search(execution, {
        ...limits,
        seed: settings.seed + index,
      }).run();
      coverage.schedules += schedules;
      coverage.states += states;
      for (const cycle of execution.audit.liveCycles) this.noteCycle(cycle, scheme);
      for (const finding of findings) {
        const small = shrink({ ...finding, scenario }, start, limits);
        if (!this.record(machine, small.scenario, small.schedule)) {
          throw new InputError(
            `A failure (${finding.violation.kind}) did not happen again when it was replayed. Host calls and the model must be deterministic.`,
          );
        }
      }
      if (cutShort || (findings.length > 0 && !settings.keepGoing)) break;
      coverage.explored++;
    }
    if (report.status === "passed" && coverage.explored < coverage.chosen) report.status = "incomplete";
  }

  private noteCycle(cycle: string, scheme: string): void {
    const opening = "A live structure can hold the cycle";
    if (this.report.notes.some((note) => note.startsWith(opening))) return;
    this.report.notes.push(`${opening} ${cycle}, which ${scheme} does not free when the structure is dropped.`);
  }

  /** Adds an execution to the report, if it fails. */
  private record(machine: Machine, scenario: Required<Scenario>, schedule: Schedule): boolean {
    const found = trace(machine, this.specification, scenario, schedule);
    if (found === undefined) return false;
    const { violation, message, rows } = found;
    const scheme = schemeName(machine.subject);
    const replay = encode({ scheme, settings: this.settings, scenario, schedule });
    this.report.failures.push({ kind: violation.kind, message, scheme, scenario, rows, replay });
    this.report.status = "failed";
    return true;
  }
}

/** Checks a class. It rejects only for bad input: a failure is in the report. */
export async function verify(options: VerifyOptions): Promise<Report> {
  const recording = options.replay === undefined ? undefined : decode(options.replay);
  const keepsScheme = typeof options.scheme === "object" && options.scheme.name === recording?.scheme;
  const check = new Check(
    recording
      ? { ...options, ...recording.settings, scheme: keepsScheme ? options.scheme : schemeOf(recording.scheme) }
      : options,
  );
  if (recording) check.replay(recording.scenario, recording.schedule);
  else await check.search();
  return { ...check.report, seconds: check.seconds };
}
