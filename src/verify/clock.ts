// The time that a check has. Searches look at it now and then. Host code and models do not, so they are interrupted.

import { createContext, Script } from "node:vm";

/** How long after the end a piece of work may take to notice it. */
const GRACE_MS = 3000;
const LONGEST_TIMEOUT_MS = 2 ** 31;

const scope = createContext({ action: undefined });
const script = new Script("action()");

export class OutOfTime extends Error {}

export class Clock {
  /** `started` is a time of `Date.now`, which all threads share. */
  constructor(
    readonly started: number,
    readonly limit: number,
  ) {}

  get seconds(): number {
    return (Date.now() - this.started) / 1000;
  }

  get isUp(): boolean {
    return this.seconds >= this.limit;
  }

  /** Runs an action, and throws OutOfTime if it outlasts the clock. */
  guard<T>(action: () => T): T {
    const timeout = Math.ceil(Math.min(1000 * Math.max(this.limit - this.seconds, 0) + GRACE_MS, LONGEST_TIMEOUT_MS));
    scope.action = action;
    try {
      return script.runInContext(scope, { timeout, displayErrors: false }) as T;
    } catch (error) {
      throw (error as { code?: string } | undefined)?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? new OutOfTime() : error;
    } finally {
      scope.action = undefined;
    }
  }
}
