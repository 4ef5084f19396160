// Allocates an object of several blocks under Free Access. Its head is published as soon as it is claimed, so the tracer
// keeps the blocks claimed so far, and no number of cycles makes the thread start again.
//
// Invariant: each block that has been claimed is black, or was claimed before the snapshot and so is reached from the
// head. Nobody else has a tail at that distance from a head that this thread holds.

import { BLOCK_SHIFT, blockLimit, CACHE_CURSOR, entryOf, headState, RUN_HEAD, tailState } from "./blocks.js";
import { blockAfter, cacheFor, claim, isFree, publish } from "./claims.js";
import { ALLOCATED } from "./events.js";
import { FIRST_BLOCK } from "./layout.js";
import { count, openPage, TAKEN } from "./ledger.js";
import { asBlack, setBits } from "./marks.js";
import { casPair, type i32, load, loadPair, observe, peek, poke, upper } from "./memory.js";
import { noteClaim } from "./pacing.js";
import { afterSnapshot } from "./snapshot.js";
import { cycleOf, cycleOfPhase, IDLE, partOf, PHASE, stageNow } from "./stages.js";

function isEmpty(block: i32, stage: i32): boolean {
  loadPair(entryOf(block));
  return isFree(block, upper(), stage);
}

/** It counts only if the stage is unchanged afterwards. */
function claimForRun(block: i32, state: i32, isTail: boolean, stage: i32): boolean {
  const old = loadPair(entryOf(block));
  const claimedAfter = upper();
  const isAvailable = isFree(block, claimedAfter, stage) || (isTail && old === state);
  if (!isAvailable || !claim(block, old, claimedAfter, state, stage)) return false;
  if (partOf(stage) !== IDLE) setBits(block, 0, asBlack(1), cycleOf(stage));
  return true;
}

/** Returns how many blocks the run has got, its head included. */
function claimTails(head: i32, blocks: i32): i32 {
  let got = 1;
  while (got < blocks) {
    const stage = afterSnapshot();
    const isMine = claimForRun(head + got, tailState(got), true, stage);
    if (stageNow() !== stage) continue;
    if (!isMine) break;
    got++;
  }
  return got;
}

/** So that searches do not skip what it never got. */
function shorten(head: i32, blocks: i32): void {
  const state = loadPair(entryOf(head));
  const claimedAfter = upper();
  casPair(entryOf(head), state, claimedAfter, headState(blocks), claimedAfter);
}

/** Claims a run whose blocks were just seen empty. Returns how many it got, and they are published only if that is all. */
function claimRun(slot: i32, top: i32, head: i32, blocks: i32): i32 {
  const stage = afterSnapshot();
  const phase = load(PHASE);
  if (!claimForRun(head, headState(blocks), false, stage) || stageNow() !== stage) return 0;
  if (!publish(slot, top, head << BLOCK_SHIFT, phase)) return 0;
  openPage(cycleOfPhase(phase));
  count(cycleOfPhase(phase), TAKEN, 1, blocks << BLOCK_SHIFT);
  const got = claimTails(head, blocks);
  noteClaim(got << BLOCK_SHIFT);
  if (got < blocks) {
    shorten(head, got);
    poke(slot, 0);
  }
  return got;
}

/**
 * Returns 0 if it found no room. The search goes on across cycles. `stride` is 0 to look at every block, or else 1.
 * @cold
 */
export function takeRun(slot: i32, top: i32, blocks: i32, stride: i32): i32 {
  const cache = cacheFor(RUN_HEAD, stageNow());
  const limit = blockLimit();
  let head = Math.max(peek(cache + CACHE_CURSOR), peek(FIRST_BLOCK));
  let passed = 0;
  // The blocks from `head` up to `end` were empty.
  for (let end = head; head + blocks <= limit;) {
    const stage = stageNow();
    if (end >= head + blocks) {
      const got = claimRun(slot, top, head, blocks);
      if (got === blocks) {
        poke(cache + CACHE_CURSOR, head + blocks);
        observe(ALLOCATED, head << BLOCK_SHIFT, blocks << BLOCK_SHIFT);
        return head << BLOCK_SHIFT;
      }
      head = got === 0 ? blockAfter(head, 0, stage) : head + got;
      end = Math.max(end, head);
    } else if (isEmpty(end, stage)) {
      end++;
      passed = 0;
    } else {
      head = blockAfter(end, passed, stage);
      passed += (head - end) * stride;
      end = head;
    }
  }
  return 0;
}
