export type FailureKind =
  | "not-linearizable"
  /** Not linearizable, and some value comes out more often than in any order of the calls. */
  | "duplicate-result"
  | "use-after-free"
  | "double-free"
  | "double-allocation"
  | "wild-access"
  | "wrong-count"
  | "leak"
  | "garbage-cycle"
  | "no-progress"
  | "deadlock"
  | "broken-invariant";

/** Ends an execution that has gone wrong. It is not an Error: a search may make many, and needs no stack traces. */
export class Violation {
  constructor(
    readonly kind: FailureKind,
    readonly message: string,
    /** What the message's "{}" stands for. Only a replay knows what used to be there. */
    readonly address = 0,
  ) {}
}
