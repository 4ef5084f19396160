// The start of a cycle, and the barrier that keeps it true: what is reachable at the snapshot gets marked, whatever
// happens to it later. After Yuasa's snapshot-at-the-beginning collector. Every thread that notices the snapshot takes
// all of it, and the first to finish ends it. Nobody is asked for anything, so nobody is waited for.
//
// Invariant: during a snapshot no thread uses a pointer that it has not published, so the heap gains only edges to
// roots, and a write that is missed in a frame reaches the heap before any object is scanned. Afterwards a pointer is
// shaded before it is overwritten, so a thread that is killed between the two costs only garbage kept for a cycle. A
// thread that saw no cycle running, and writes late, has the old pointer in its frame or a guard.

import { ageTags } from "./ageing.js";
import {
  CELLS_TOP,
  cellsOf,
  firstThread,
  GUARD_COUNT,
  GUARDS,
  nextThread,
  SLOTS_TOP,
  slotsOf,
  THREAD_TOP,
} from "./layout.js";
import { openPage } from "./ledger.js";
import { cas, casPair, type i32, load, loadPair, upper } from "./memory.js";
import { cycleOf, isMarking, partOf, PHASE, SNAPSHOT, STAGE, stageNow, TRACING } from "./stages.js";
import { shade } from "./tracer.js";
import { isObject } from "./words.js";

/** Goes on from IDLE or SNAPSHOT, unless another thread does. */
export function leaveStage(stage: i32): void {
  for (;;) {
    if (loadPair(STAGE) !== stage) return;
    const stamp = upper();
    if (casPair(STAGE, stage, stamp, (stage + 1) | 0, stamp)) return;
  }
}

/**
 * Helps until no snapshot is being taken, and returns the stage.
 * @cold
 */
export function afterSnapshot(): i32 {
  for (;;) {
    const phase = load(PHASE);
    const stage = stageNow();
    if (partOf(stage) !== SNAPSHOT) return stage;
    if (phase === stage) {
      openPage(cycleOf(stage));
      shadeRoots(stage);
      ageTags(stage);
      cas(PHASE, stage, (stage + 1) | 0);
    } else if (phase === ((stage + 1) | 0)) leaveStage(stage);
    else cas(PHASE, phase, stage);
  }
}

/** In the order in which a pointer can move between them without validation. */
function shadeRoots(stage: i32): void {
  const threads = load(THREAD_TOP);
  for (let thread = firstThread(); thread < threads; thread = nextThread(thread)) {
    shadeWords(slotsOf(thread), load(thread + SLOTS_TOP), stage);
    shadeWords(cellsOf(thread), load(thread + CELLS_TOP), stage);
  }
  const helpers = load(THREAD_TOP);
  for (let thread = firstThread(); thread < helpers; thread = nextThread(thread)) {
    shadeWords(thread + GUARDS, thread + GUARDS + 4 * GUARD_COUNT, stage);
  }
}

/** @cold */
function shadeWords(start: i32, end: i32, stage: i32): void {
  for (let address = start; address < end; address += 4) shade(load(address), stage, false);
}

/** The barrier. The word is in this thread's frame or guard, and stays there until it has been overwritten. */
export function beforeOverwriting(word: i32): void {
  if (isObject(word) && isMarking(stageNow())) shadeOverwritten(word);
}

/** @cold */
function shadeOverwritten(word: i32): void {
  const stage = afterSnapshot();
  if (partOf(stage) !== TRACING) return;
  openPage(cycleOf(stage));
  shade(word, stage, false);
}
