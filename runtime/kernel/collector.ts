// Does the work of a cycle, in slices. Any thread can do any of it, and all that it has begun can be found by the others.
//
// Invariant: tracing ends only after every handle has been shaded and then, at one instant, nothing flagged was grey.
// Severing ends likewise, and only then is anything free.

import { KIND, RUN_HEAD, slotsIn } from "./blocks.js";
import { SWEPT } from "./events.js";
import { CELL_BYTES, ROOT_TOP, rootCell, ROOTS, SCHEME_CONTROL, SCHEME_STATE, nextRoot } from "./layout.js";
import { openPage } from "./ledger.js";
import { ANCHORS, bitsIn, greyIn, pairOf, SLOTS_PER_PAIR, stateOf } from "./marks.js";
import { casPair, type i32, load, loadPair, observe, peek, poke, self, upper } from "./memory.js";
import { isPaced, noteEnd, noteStart } from "./pacing.js";
import { afterSnapshot, leaveStage } from "./snapshot.js";
import { cycleOf, IDLE, isRunning, partOf, stageNow, TRACING } from "./stages.js";
import { beginUnflag, endIfEmpty, nextFlagged, NO_BLOCK, TO_SCAN, TO_SEVER, unflag } from "./summary.js";
import { grant, hasCredit, scanNext, scanPair, shadeCell, spend, STEP_BYTES } from "./tracer.js";
import { severPair } from "./weak.js";

/** A pair: the first handle that is still to be shaded, and the cycle in which that holds. */
const HANDLES_DONE = SCHEME_CONTROL;
const HANDLES_PER_STEP = 64;
/** The block at which to look for work next. It is only a hint. */
const SHARED_CURSOR = SCHEME_CONTROL + 64;
const OWN_CURSOR = SCHEME_STATE + 8;
const UNLIMITED = 0x7fffffff;

/** Sharing it divides the work. The checker would see a race at each step, and is spared that. */
const cursor = (): i32 => (isPaced() ? SHARED_CURSOR : self() + OWN_CURSOR);

/** Starts the cycle that follows a stage, if that is IDLE and nobody else has. */
export function startCycle(stage: i32): void {
  if (partOf(stage) !== IDLE) return;
  noteStart();
  leaveStage(stage);
}

/**
 * Works on a cycle that has begun, until it ends or about so many bytes of objects are scanned.
 * @cold
 */
export function trace(cycle: i32, bytes: i32): void {
  grant(bytes);
  while (hasCredit()) {
    const stage = afterSnapshot();
    if (cycleOf(stage) !== cycle) return;
    openPage(cycle);
    if (partOf(stage) === TRACING) {
      do spend(STEP_BYTES >> 2);
      while (scanNext(stage) && hasCredit());
      if (hasCredit() && !visitNext(TO_SCAN, stage) && !shadeHandles(stage)) endIfEmpty(TO_SCAN, stage);
    } else if (!visitNext(TO_SEVER, stage)) {
      noteEnd(cycle);
      if (endIfEmpty(TO_SEVER, stage)) observe(SWEPT, cycle, 0);
    }
  }
}

/** Helps the cycle of a stage to its end, if it has begun. */
export function finishCycle(stage: i32): void {
  while (partOf(stage) !== IDLE && isRunning(cycleOf(stage))) trace(cycleOf(stage), UNLIMITED);
}

/**
 * Runs a whole cycle whose snapshot comes after this call.
 * @cold
 */
export function collect(): void {
  const stage = stageNow();
  finishCycle(stage);
  const idle = partOf(stage) === IDLE ? stage : (cycleOf(stage) + 1) | 0;
  startCycle(idle);
  finishCycle((idle + 1) | 0);
}

/** Going round the heap in order lets a block's grey slots gather. Returns false if no block was flagged. */
function visitNext(tree: i32, stage: i32): boolean {
  const first = peek(cursor());
  const block = nextFlagged(tree, first);
  poke(cursor(), block + 1);
  if (block === NO_BLOCK) return first !== 0;
  spend(STEP_BYTES);
  for (let index = firstGrey(tree, block, 0, stage); index >= 0; index = firstGrey(tree, block, index + 16, stage)) {
    if (tree === TO_SCAN) scanPair(block, index, stage);
    else severPair(block, index, stage);
  }
  const stamp = beginUnflag(tree, block);
  if (firstGrey(tree, block, 0, stage) < 0 && stageNow() === stage) unflag(tree, block, stamp);
  return true;
}

/**
 * The first slot of the next pair that has work for a tree, or -1.
 * @cold
 */
function firstGrey(tree: i32, block: i32, from: i32, stage: i32): i32 {
  const kind = stateOf(block) & KIND;
  if ((kind === ANCHORS) !== (tree === TO_SEVER)) return -1;
  const slots = kind >= RUN_HEAD ? 1 : slotsIn(kind);
  for (let index = from; index < slots; index += SLOTS_PER_PAIR) {
    if (greyIn(bitsIn(pairOf(block, index, cycleOf(stage)), cycleOf(stage))) !== 0) return index;
  }
  return -1;
}

/** Shades some more handles, and returns false if none was left. One that is made later holds nothing unmarked for good. */
function shadeHandles(stage: i32): boolean {
  const done = loadPair(HANDLES_DONE);
  const version = upper();
  const first = version === cycleOf(stage) ? done : peek(ROOTS);
  const end = Math.min(load(ROOT_TOP), first + 2 * HANDLES_PER_STEP * peek(CELL_BYTES));
  if (first === end && version === cycleOf(stage)) return false;
  for (let root = first; root < end; root = nextRoot(root)) shadeCell(rootCell(root), stage, false);
  spend(end - first);
  if (stageNow() === stage) casPair(HANDLES_DONE, done, version, end, cycleOf(stage));
  return true;
}
