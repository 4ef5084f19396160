// Makes a failure smaller: it drops calls for as long as some schedule still fails in the same way.

import type { Execution } from "./execution.js";
import type { Call, Scenario } from "../options.js";
import { compact, type Finding, type Limits, replay, Search } from "./search.js";

export interface Case extends Finding {
  scenario: Required<Scenario>;
}

/** Counted in states, not seconds, so that the same failure always shrinks to the same case. */
const STATES_PER_TRY = 100_000;
const STATES_IN_ALL = 1_000_000;

function* smaller({ before, threads, after }: Required<Scenario>): Generator<Required<Scenario>> {
  const without = (calls: readonly Call[]): Call[][] => calls.map((_, index) => calls.toSpliced(index, 1)).reverse();
  if (after.length > 1) yield { before, threads, after: [] };
  for (const calls of without(after)) yield { before, threads, after: calls };
  for (const [index, thread] of threads.entries()) {
    for (const calls of without(thread))
      yield { before, threads: calls.length > 0 ? threads.with(index, calls) : threads.toSpliced(index, 1), after };
  }
  for (const calls of without(before)) yield { before: calls, threads, after };
  // A call that need not be concurrent is easier to follow when it is not.
  for (const [index, [first, ...rest]] of threads.entries()) {
    if (first)
      yield {
        before: [...before, first],
        threads: rest.length > 0 ? threads.with(index, rest) : threads.toSpliced(index, 1),
        after,
      };
  }
}

export function shrink(found: Case, start: (scenario: Required<Scenario>) => Execution, limits: Limits): Case {
  const { kind } = found.violation;
  let budget = STATES_IN_ALL;

  function search(scenario: Required<Scenario>, changes: Partial<Limits>): Case | undefined {
    if (budget <= 0) return undefined;
    const mayContinue = ({ states }: Search): boolean => states < STATES_PER_TRY;
    const { findings, states } = new Search(start(scenario), {
      ...limits,
      ...changes,
      wants: (other) => other === kind,
      keepGoing: false,
      mayContinue,
    }).run();
    budget -= states;
    return findings[0] && { ...findings[0], schedule: compact(findings[0].schedule), scenario };
  }

  let best = { ...found, schedule: compact(found.schedule) };
  for (let improved = true; improved;) {
    improved = false;
    for (const scenario of smaller(best.scenario)) {
      const violation = replay(start(scenario), best.schedule);
      const next = violation?.kind === kind ? { ...best, scenario, violation } : search(scenario, best.depth);
      if (next === undefined) continue;
      [best, improved] = [next, true];
      break;
    }
  }
  if (best.depth.random === 0) return best;
  // A random schedule has more switches than it needs.
  budget = STATES_PER_TRY;
  return search(best.scenario, { random: 0, preemptions: limits.preemptions + 1, killPreemptions: 1 }) ?? best;
}
