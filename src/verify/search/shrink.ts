// Makes a failure smaller: it drops calls for as long as some schedule still fails in the same way.

import { NoRoom } from "../machine/machine.js";
import type { Call, Trial } from "../options.js";
import type { Ending } from "./ending.js";
import type { Execution } from "./execution.js";
import { compact, type Finding, type Limits, replay, Search } from "./search.js";

export interface Case extends Finding {
  trial: Trial;
}

/** Counted in states, not seconds, so that a failure which has the time always shrinks to the same case. */
const STATES_PER_TRY = 100_000;
const STATES_IN_ALL = 1_000_000;

/** Long runs go first, since the calls before and after may be hundreds. */
function* without(calls: readonly Call[]): Generator<Call[]> {
  for (let run = calls.length; run > 0; run = run === 1 ? 0 : Math.ceil(run / 2))
    for (let end = calls.length; end > 0; end -= run) yield calls.toSpliced(Math.max(end - run, 0), Math.min(run, end));
}

function* smaller(trial: Trial): Generator<Trial> {
  const { before, threads, after } = trial;
  const withThread = (index: number, calls: Call[]): Trial["threads"] =>
    calls.length > 0 ? threads.with(index, calls) : threads.toSpliced(index, 1);
  for (const calls of without(after)) yield { ...trial, after: calls };
  for (const [index, thread] of threads.entries())
    for (const calls of without(thread)) yield { ...trial, threads: withThread(index, calls) };
  for (const calls of without(before)) yield { ...trial, before: calls };
  // A call that need not be concurrent is easier to follow when it is not.
  for (const [index, [first, ...rest]] of threads.entries())
    if (first) yield { ...trial, before: [...before, first], threads: withThread(index, rest) };
}

/** Gives ever smaller cases. */
export function* shrink(
  found: Case,
  start: (trial: Trial) => [Execution, Ending],
  limits: Omit<Limits, "mayContinue">,
  hasTime: () => boolean,
): Generator<Case> {
  const { kind } = found.violation;
  let budget = STATES_IN_ALL;

  function search(trial: Trial, changes: Partial<Limits>): Case | undefined {
    if (budget <= 0 || !hasTime()) return undefined;
    const { findings, states } = new Search(...start(trial), {
      ...limits,
      ...changes,
      effort: Infinity,
      wants: (other) => other === kind,
      keepGoing: false,
      mayContinue: ({ states }) => states < STATES_PER_TRY && hasTime(),
    }).run();
    budget -= states;
    return findings[0] && { ...findings[0], schedule: compact(findings[0].schedule), trial };
  }

  function attempt(trial: Trial, best: Case): Case | undefined {
    try {
      const violation = replay(...start(trial), best.schedule);
      return violation?.kind === kind ? { ...best, trial, violation } : search(trial, best.depth);
    } catch (error) {
      if (error instanceof NoRoom) return undefined;
      throw error;
    }
  }

  let best = { ...found, schedule: compact(found.schedule) };
  for (let next: Case | undefined = best; next !== undefined;) {
    yield (best = next);
    next = undefined;
    for (const trial of smaller(best.trial)) if (!hasTime() || (next = attempt(trial, best))) break;
  }
  if (best.depth.random === 0) return;
  // A random schedule has more switches than it needs.
  budget = STATES_PER_TRY;
  yield search(best.trial, { random: 0, preemptions: limits.preemptions + 1, killPreemptions: 1 }) ?? best;
}
