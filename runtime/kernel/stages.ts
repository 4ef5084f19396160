// The stages of a collection under Free Access. One counter goes through four of them in each cycle:
//
//   IDLE       nothing is being collected
//   SNAPSHOT   frames, cells and guards are marked, by every thread that notices
//   TRACING    handles and the heap are marked, a slice at a time, while threads work
//   SEVERING   weak references to what is unmarked are cut, in slices too
//
// Invariant: the counter only goes up, by one, and a cycle is named by its last stage. The phase number, which compiled
// code watches, is that of the snapshot while it is being taken, and one more until the next. So it is odd exactly then,
// and a cycle restarts a reader once.

import { CLOCK } from "./layout.js";
import { type i32, loadPair } from "./memory.js";

export const PHASE = CLOCK;
/** A pair: the counter, and a stamp as in summary.ts. */
export const STAGE = CLOCK + 8;

export const IDLE = 0;
export const SNAPSHOT = 1;
export const TRACING = 2;
export const STAGES = 4;

export const stageNow = (): i32 => loadPair(STAGE);
export const partOf = (stage: i32): i32 => stage & 3;
/** The cycle that a stage belongs to. That of IDLE is still to come. */
export const cycleOf = (stage: i32): i32 => stage | 3;
/** The last cycle that has ended. Its marks say what is free. */
export const cycleBefore = (stage: i32): i32 => ((stage & ~3) - 1) | 0;
/** The cycle whose snapshot came just before a phase. */
export const cycleOfPhase = (phase: i32): i32 => (phase - 1) | 3;
/** For a cycle that is known to have begun. */
export const isRunning = (cycle: i32): boolean => cycleOf(stageNow()) === cycle;
/** Whether it is SNAPSHOT or TRACING. */
export const isMarking = (stage: i32): boolean => ((stage + 1) & 2) !== 0;
/** 0 or 4: what cycles alternate between. */
export const parityOf = (cycle: i32): i32 => cycle & STAGES;
