// Says which blocks have grey slots, so that finding work, or that none is left, never means looking at the whole heap.
// It is a tree of pairs: a bit for each of 32 children, and a stamp. One tree is for anchors and one for all else.
//
// Invariant: once `flag` has returned for a grey slot, every bit above it stays set until it is black. A thread that
// wants to clear a bit makes the stamp odd, then looks below, and clears it only if the stamp is unchanged. A thread that
// flags makes it even. So one of them sees the other. A bit that is set in vain costs one look, and cycles share the tree.
//
// Whoever stops between a mark and its flag has not yet let go of what led to the slot, and the next to come flags it.

import { SUMMARIES, SUMMARY_LEAVES } from "./layout.js";
import { casPair, type i32, loadPair, peek, trailingZeros, upper } from "./memory.js";
import { STAGE } from "./stages.js";

export const TO_SCAN = 0;
export const TO_SEVER = 4;
export const NO_BLOCK = -1;

// A block's position is its number plus a power of two. The node that has a position's bit is at the position over 32,
// and the root is at 0.
const positionOf = (block: i32): i32 => peek(SUMMARY_LEAVES) + block;
const nodeAbove = (tree: i32, position: i32): i32 => peek(SUMMARIES + tree) + (position >> 5) * 8;
const bitOf = (position: i32): i32 => 1 << (position & 31);

/** Sets a bit, spoils any clearing that is under way, and returns what the pair's first word held. */
function touch(pair: i32, bit: i32): i32 {
  for (;;) {
    const bits = loadPair(pair);
    const stamp = upper();
    if (((bit & ~bits) | (stamp & 1)) === 0 || casPair(pair, bits, stamp, bits | bit, (stamp + 1) & ~1)) return bits;
  }
}

/** Returns the odd stamp that a pair has from before this thread looks below it. */
function announce(pair: i32): i32 {
  for (;;) {
    const bits = loadPair(pair);
    const stamp = upper();
    if ((stamp & 1) !== 0 || casPair(pair, bits, stamp, bits, stamp | 1)) return stamp | 1;
  }
}

/** @cold */
export function flag(tree: i32, block: i32): void {
  for (let position = positionOf(block); position !== 0; position >>= 5) {
    touch(nodeAbove(tree, position), bitOf(position));
  }
}

/** Whether it is still that stage. If so, the stage cannot end before what this thread has flagged is black. */
export const confirm = (stage: i32): boolean => touch(STAGE, 0) === stage;

function clearBit(tree: i32, position: i32, stamp: i32): void {
  const node = nodeAbove(tree, position);
  const bits = loadPair(node);
  if (upper() === stamp) casPair(node, bits, stamp, bits & ~bitOf(position), (stamp + 1) | 0);
}

/** Call it before finding that a block has nothing grey, and give its result to `unflag`. */
export const beginUnflag = (tree: i32, block: i32): i32 => announce(nodeAbove(tree, positionOf(block)));
export const unflag = (tree: i32, block: i32, stamp: i32): void => clearBit(tree, positionOf(block), stamp);

const isEmptyAt = (tree: i32, position: i32): boolean => loadPair(nodeAbove(tree, position << 5)) === 0;

/**
 * The first flagged block from `first` on. It clears the bits of the empty nodes that it meets.
 * @cold
 */
export function nextFlagged(tree: i32, first: i32): i32 {
  const leaves = peek(SUMMARY_LEAVES);
  let position = leaves + first;
  // From the first block, that starts at the root. No search would otherwise meet the bits above it.
  while ((position & 31) === 0) position >>= 5;
  for (;;) {
    const bits = loadPair(nodeAbove(tree, position)) >> (position & 31);
    if (bits === 0) {
      if (position <= 32) return NO_BLOCK;
      position = (position >> 5) + 1;
    } else {
      position += trailingZeros(bits);
      if (position >= leaves) return position - leaves;
      if (isEmptyAt(tree, position)) {
        const stamp = announce(nodeAbove(tree, position));
        if (isEmptyAt(tree, position)) clearBit(tree, position, stamp);
      }
      position <<= 5;
    }
  }
}

/** Goes on to the next stage if a tree is empty. The stage stands above the root as a node does above its children. */
export function endIfEmpty(tree: i32, stage: i32): boolean {
  const stamp = announce(STAGE);
  return isEmptyAt(tree, 0) && casPair(STAGE, stage, stamp, (stage + 1) | 0, (stamp + 1) | 0);
}
