// Shares a round's trials among the cores. Each thread takes the next trial that nobody has, and none gives up a trial for
// a failure in a later one. So the first failure is the same, whatever the number of threads.

import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError } from "../../diagnostics/diagnostic.js";
import { OutOfTime } from "../clock.js";
import type { Settings, VerifyOptions } from "../options.js";
import { referenceTo } from "../subject/model.js";
import type { Explorer, Result, Round } from "./explorer.js";

/** A helper takes seconds to compile the class, so a short check has none. */
const SECONDS_ALONE = 1;
/** Starting the clock's guard takes as long as a small trial, so a turn has several. */
const TURN_MS = 50;
// The words that the threads share for one round.
const NEXT = 0;
const LAST_WANTED = 1;
const CLOSED = 2 ** 30;

export interface Briefing {
  options: VerifyOptions;
  model: ReturnType<typeof referenceTo>;
  settings: Settings;
  started: number;
}

export interface Task {
  round: Round;
  board: Int32Array;
}

export type Reply = { result: Result } | { error: Error; isInput: boolean };

function hasWork({ clock }: Explorer, { round, board }: Task): boolean {
  const next = Atomics.load(board, NEXT);
  const isLate = clock.isUp || (next >= round.required && clock.seconds >= round.until);
  return !isLate && next < round.trials.length && next <= Atomics.load(board, LAST_WANTED);
}

/** Searches trials for a short while. Returns false if none was left. `watch` is called now and then. */
export function takeTurn(
  explorer: Explorer,
  task: Task,
  give: (result: Result) => void,
  watch?: (states: number) => void,
): boolean {
  const { round, board } = task;
  if (!hasWork(explorer, task)) return false;
  explorer.machine(round.isIdeal);
  const finish = (result: Result): void => {
    const { findings, cutShort, index } = result;
    const isLast = (findings.length > 0 && !explorer.settings.keepGoing) || (cutShort && index < round.required);
    for (let last; isLast && (last = Atomics.load(board, LAST_WANTED)) > index;)
      Atomics.compareExchange(board, LAST_WANTED, last, index);
    give(result);
  };
  let job: ReturnType<Explorer["prepare"]> | undefined;
  const work = (): void => {
    for (const end = performance.now() + TURN_MS; performance.now() < end && hasWork(explorer, task);) {
      const index = Atomics.add(board, NEXT, 1);
      if (index >= round.trials.length) return;
      job = explorer.prepare(round, index, (states) => (watch?.(states), index <= Atomics.load(board, LAST_WANTED)));
      watch?.(0);
      job.search.run();
      finish(job.result());
      job = undefined;
    }
  };
  try {
    explorer.clock.guard(work);
  } catch (error) {
    if (!(error instanceof OutOfTime && job)) throw error;
    finish({ ...job.result(), cutShort: true, hung: explorer.describeHang() });
  }
  return true;
}

export class Crew {
  private readonly helpers: Worker[] = [];
  /** Missing once the helpers have started, or if there can be none. */
  private briefing: Briefing | undefined;
  private readonly replies: Reply[] = [];
  private wake = (): void => {};
  private searched = 0;

  constructor(
    private readonly explorer: Explorer,
    { model, ...options }: VerifyOptions,
  ) {
    const { settings, subject, clock } = explorer;
    const reference = model && referenceTo(model);
    const { file, sources } = subject.input;
    const plain = { ...options, file, sources: sources.files, onProgress: undefined };
    if (settings.jobs > 1 && (reference || !model) && options.kernel === undefined && canBeSent(plain))
      this.briefing = { options: plain, model: reference, settings, started: clock.started };
  }

  private hire(task: Task): void {
    if (this.briefing === undefined) return;
    const tell = (reply: Reply): void => (this.replies.push(reply), this.wake());
    while (this.helpers.length < this.explorer.settings.jobs - 1) {
      // The host's flags, such as a loader, are not meant for this thread.
      const helper = new Worker(new URL("helper.js", import.meta.url), { workerData: this.briefing, execArgv: [] });
      helper.on("message", tell).on("error", (error: Error) => tell({ error, isInput: false }));
      helper.postMessage(task);
      this.helpers.push(helper);
    }
    this.briefing = undefined;
  }

  /** The results in the order of their trials, up to the first that ends the round. */
  async run(round: Round, watch: (done: number, states: number) => void): Promise<Result[]> {
    const task = { round, board: new Int32Array(new SharedArrayBuffer(8)) };
    task.board[LAST_WANTED] = CLOSED;
    for (const helper of this.helpers) helper.postMessage(task);
    const results: Result[] = [];
    let [states, last] = [0, performance.now()];
    const note = (result: Result): void => void (results.push(result), (states += result.states));
    const collect = (): void => {
      for (const reply of this.replies.splice(0)) {
        if ("error" in reply) throw reply.isInput ? new InputError(reply.error.message) : reply.error;
        note(reply.result);
      }
    };
    const look = (more: number): void => {
      this.searched += (performance.now() - last) / 1000;
      last = performance.now();
      if (this.searched > SECONDS_ALONE && task.board[NEXT] < round.trials.length) this.hire(task);
      watch(results.length, states + more);
    };
    while (takeTurn(this.explorer, task, note, look)) {
      await setImmediate();
      collect();
    }
    const taken = Math.min(Atomics.exchange(task.board, NEXT, CLOSED), round.trials.length);
    for (collect(); results.length < taken; collect()) await new Promise<void>((resolve) => (this.wake = resolve));
    return results.filter(({ index }) => index <= task.board[LAST_WANTED]).sort((a, b) => a.index - b.index);
  }

  async dismiss(): Promise<void> {
    await Promise.all(this.helpers.splice(0).map((helper) => helper.terminate()));
  }
}

function canBeSent(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}
