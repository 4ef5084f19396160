// What code that has had to restart asks, to keep its progress. See transforms/patience.ts.
//
// Invariant: patient versions of functions, which need frames, are called only in the first quarter of the slot stack. So
// a recursion that only reads does not throw for lack of a frame because a snapshot happened to meet it.

import { BATCH, SCHEME_STATE, SLOTS_TOP, slotsOf, STACK_BYTES } from "./layout.js";
import { type i32, load, peek, poke, self } from "./memory.js";
import { BIGINT_CLASS, isObject, LENGTH, STRING_CLASS } from "./words.js";

/** Calls are patient while the slot stack is lower than this. Deeper ones have so far been short enough without. */
const PATIENT_BELOW = SCHEME_STATE + 12;
/** A few frames. */
const MARGIN_BYTES = 96;

/** Under the checker, that is one. */
export const turnsBetweenRests = (): i32 => 4 * peek(BATCH) - 3;

/** Whether reading all of a value takes longer than those turns. Like those of blobs.ts, it may be given rubbish. */
export function isLongText(word: i32): boolean {
  if (!isObject(word)) return false;
  const classId = load(word);
  return (classId === STRING_CLASS || classId === BIGINT_CLASS) && load(word + LENGTH) > turnsBetweenRests();
}

export const isPatient = (): boolean => peek(self() + SLOTS_TOP) < peek(self() + PATIENT_BELOW);

/** After a restart. One inside a patient call only ever goes deeper. */
export function bePatient(isInside: boolean): void {
  const wanted = Math.max(peek(self() + SLOTS_TOP) + MARGIN_BYTES, isInside ? peek(self() + PATIENT_BELOW) : 0);
  poke(self() + PATIENT_BELOW, Math.min(wanted, slotsOf(self()) + (peek(STACK_BYTES) >> 2)));
}
