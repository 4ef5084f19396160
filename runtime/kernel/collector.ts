// One marking phase of Free Access. Every thread that notices the phase runs all of it, sharing the mark table, and the
// first to finish ends it. Nobody is asked for anything, so nobody is waited for.
//
// Invariant: during a phase no thread uses a pointer that it has not published, so the heap gains only edges to roots.
// A thread scans all roots before it scans any object: a write that it misses in a frame has already reached the heap.
// Roots are read in the order in which a pointer can move between them without validation.

import { BLOCK_SHIFT, countBits, KIND, KIND_BITS, RUN_HEAD, RUN_TAIL, slotBytes, slotsIn } from "./blocks.js";
import { READ_GUARD } from "./dcas.js";
import { SWEPT } from "./events.js";
import {
  BLOCK_TOP,
  CELLS_TOP,
  cellsOf,
  FIRST_BLOCK,
  firstThread,
  GUARD_COUNT,
  GUARDS,
  nextRoot,
  nextThread,
  ROOT_TOP,
  rootCell,
  ROOTS,
  SCHEME_STATE,
  SLOTS_TOP,
  slotsOf,
  THREAD_TOP,
} from "./layout.js";
import {
  bitsIn,
  CLAIMED,
  hasMarks,
  isMarking,
  LIVE_BYTES,
  LIVE_OBJECTS,
  MARKED,
  pairOf,
  PHASE,
  recordTotal,
  SLOTS_PER_PAIR,
  unscanned,
} from "./marks.js";
import { cas, exchange, type i32, load, observe, peek, poke, self, store, trailingZeros } from "./memory.js";
import { drainWork, forgetWork, isMarked, scanPair, shade, shadeCell, stateOf } from "./tracer.js";
import { ANCHOR_TARGET } from "./words.js";

// What this thread's latest survey found, besides the count that it returns.
const SURVEYED_BYTES = SCHEME_STATE + 4;
const SURVEYED_ANCHORS = SCHEME_STATE + 8;
const UNFINISHED = -1;
const ANCHOR_SIZE_CLASS = 1;

/**
 * Helps until no phase is running, and returns the even number that says so.
 * @cold
 */
export function finishPhases(): i32 {
  for (;;) {
    const phase = load(PHASE);
    if (!isMarking(phase)) return phase;
    mark(phase);
  }
}

/**
 * Runs the phase that follows `idle`, unless it has been run.
 * @cold
 */
export function collectAfter(idle: i32): void {
  cas(PHASE, idle, (idle + 1) | 0);
  finishPhases();
}

function mark(phase: i32): void {
  forgetWork();
  shadeRoots(phase);
  drainWork(phase);
  // Bits only go up, so two equal surveys with nothing left to scan show one moment at which marking was complete.
  let before = UNFINISHED;
  for (;;) {
    let marked = survey(phase);
    if (marked === before && marked !== UNFINISHED && peek(self() + SURVEYED_ANCHORS) !== 0) {
      severAnchors(phase);
      // A late helper's stale root may have made a dead target look alive.
      marked = survey(phase);
    }
    if (load(PHASE) !== phase) return;
    if (marked === before && marked !== UNFINISHED) break;
    before = marked;
  }
  recordTotal(LIVE_OBJECTS, before, phase);
  recordTotal(LIVE_BYTES, peek(self() + SURVEYED_BYTES), phase);
  store(CLAIMED, 0);
  if (cas(PHASE, phase, (phase + 1) | 0)) observe(SWEPT, phase, 0);
}

function shadeRoots(phase: i32): void {
  const threads = load(THREAD_TOP);
  for (let thread = firstThread(); thread < threads; thread = nextThread(thread)) {
    shadeCells(slotsOf(thread), load(thread + SLOTS_TOP), phase);
    shadeCells(cellsOf(thread), load(thread + CELLS_TOP), phase);
  }
  const roots = load(ROOT_TOP);
  for (let root = peek(ROOTS); root < roots; root = nextRoot(root)) shadeCell(rootCell(root), phase);
  const helpers = load(THREAD_TOP);
  for (let thread = firstThread(); thread < helpers; thread = nextThread(thread)) {
    for (let index = 0; index < GUARD_COUNT; index++) shade(load(thread + GUARDS + 4 * index), phase);
  }
}

function shadeCells(start: i32, end: i32, phase: i32): void {
  for (let cell = start; cell < end; cell += 4) shadeCell(cell, phase);
}

/** Counts the marked slots. If it meets unscanned ones it scans them, and returns UNFINISHED. */
function survey(phase: i32): i32 {
  let objects = 0;
  let bytes = 0;
  let anchors = 0;
  let finished = true;
  const top = load(BLOCK_TOP);
  for (let block = peek(FIRST_BLOCK); block < top; block++) {
    if (!hasMarks(block, phase)) continue;
    const state = stateOf(block);
    const kind = state & KIND;
    // A stale pointer to a run that was never finished can flag blocks that have never been used.
    if (kind === RUN_TAIL || kind === 0) continue;
    const slots = kind === RUN_HEAD ? 1 : slotsIn(kind);
    let marked = 0;
    for (let index = 0; index < slots; index += SLOTS_PER_PAIR) {
      const bits = bitsIn(pairOf(block, index), phase);
      marked += countBits(bits & MARKED);
      if (unscanned(bits) !== 0) {
        finished = false;
        scanPair(pairOf(block, index), phase);
        drainWork(phase);
      }
    }
    objects += marked;
    bytes = (bytes + Math.imul(marked, kind === RUN_HEAD ? (state >> KIND_BITS) << BLOCK_SHIFT : slotBytes(kind))) | 0;
    if (kind === ANCHOR_SIZE_CLASS) anchors = 1;
  }
  poke(self() + SURVEYED_BYTES, bytes);
  poke(self() + SURVEYED_ANCHORS, anchors);
  return finished ? objects : UNFINISHED;
}

function severAnchors(phase: i32): void {
  const top = load(BLOCK_TOP);
  for (let block = peek(FIRST_BLOCK); block < top; block++) {
    if (!hasMarks(block, phase) || (stateOf(block) & KIND) !== ANCHOR_SIZE_CLASS) continue;
    for (let index = 0; index < slotsIn(ANCHOR_SIZE_CLASS); index += SLOTS_PER_PAIR) {
      for (let rest = bitsIn(pairOf(block, index), phase) & MARKED; rest !== 0; rest &= rest - 1) {
        severIfDead((block << BLOCK_SHIFT) + (index + trailingZeros(rest)) * slotBytes(ANCHOR_SIZE_CLASS), phase);
      }
    }
  }
}

function severIfDead(anchor: i32, phase: i32): void {
  const target = load(anchor + ANCHOR_TARGET);
  if (isMarked(target, phase)) return;
  // The collector's only write to an object: the guard keeps the anchor in place however late the CAS comes.
  exchange(self() + READ_GUARD, anchor);
  if (load(PHASE) === phase) cas(anchor + ANCHOR_TARGET, target, 0);
  store(self() + READ_GUARD, 0);
}
