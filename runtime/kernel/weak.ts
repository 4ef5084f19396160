// Weak references under Free Access. An anchor stays grey until tracing has ended, and turns black once it has been cut
// or found to need no cutting.
//
// Invariant: an object with an anchor survives a cycle's verdict if it is black, and none turns black after tracing has
// ended. So all threads agree, whenever they look. Until then a weak load shades its target, and holds tracing open.

import { BLOCK_SHIFT, entryOf, KIND, slotBytes } from "./blocks.js";
import { claim } from "./claims.js";
import { READ_GUARD } from "./dcas.js";
import { BLOCK_LIMIT, FIRST_BLOCK } from "./layout.js";
import { openPage } from "./ledger.js";
import { ANCHORS, asBlack, bitsIn, bitsOf, greyIn, pairOf, setScanned } from "./marks.js";
import { cas, exchange, type i32, load, loadPair, peek, self, store, trailingZeros, upper } from "./memory.js";
import { cycleBefore, cycleOf, partOf, stageNow, TRACING } from "./stages.js";
import { shade, spend } from "./tracer.js";
import { ANCHOR_TARGET } from "./words.js";

function isDead(target: i32, cycle: i32): boolean {
  const block = target >> BLOCK_SHIFT;
  return block >= peek(FIRST_BLOCK) && block < peek(BLOCK_LIMIT) && bitsOf(target, cycle) !== asBlack(1);
}

/** What a weak load of a target gives, if it is read in a stage after the snapshot and `confirm` then holds. */
export function survivor(target: i32, stage: i32): i32 {
  if (partOf(stage) !== TRACING) return isDead(target, cycleOf(stage)) ? 0 : target;
  openPage(cycleOf(stage));
  shade(target, stage, false);
  return target;
}

/** A stale pointer can mark a slot of an empty block. Claiming the block keeps other objects out from under the cut. */
function holdBlock(block: i32, stage: i32): boolean {
  const state = loadPair(entryOf(block));
  const claimedAfter = upper();
  if ((state & KIND) !== ANCHORS || stageNow() !== stage) return false;
  return claimedAfter === cycleBefore(stage) || claim(block, state, claimedAfter, state, stage);
}

/** @cold */
export function severPair(block: i32, first: i32, stage: i32): void {
  const pair = pairOf(block, first, cycleOf(stage));
  const slots = greyIn(bitsIn(pair, cycleOf(stage)));
  if (!holdBlock(block, stage)) return;
  for (let rest = slots; rest !== 0; rest &= rest - 1) {
    const anchor = (block << BLOCK_SHIFT) + (first + trailingZeros(rest)) * slotBytes(ANCHORS);
    const target = load(anchor + ANCHOR_TARGET);
    spend(slotBytes(ANCHORS));
    if (isDead(target, cycleOf(stage))) {
      // The collector's only write to an object: the guard keeps the anchor in place however late the CAS comes.
      exchange(self() + READ_GUARD, anchor);
      if (stageNow() === stage) cas(anchor + ANCHOR_TARGET, target, 0);
      store(self() + READ_GUARD, 0);
    }
  }
  setScanned(pair, slots, cycleOf(stage));
}
