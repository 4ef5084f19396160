// Epochs and deferred destruction for the circ scheme. An object whose count has fallen to zero waits on a list until
// its stamp is two epochs old. Any thread may take a whole list, so an idle thread never sits on a dead chain.
//
// Invariant: an object's stamp is no older than the epoch of any operation that reached it through a reference that is
// now gone. A dying object passes its stamp on to its children, and a child whose own stamp is old enough dies at once.
// A zero count is on exactly one list; a count raised from zero keeps one extra, which that list entry gives back.
//
// A thread that stops inside an operation holds back the epoch, and with it all reclamation, until it is recovered.

import { childIn, DEAD, severAnchor } from "./counting.js";
import { liberate, LINK } from "./guards.js";
import { CLOCK, firstThread, nextThread, SCHEME_STATE, THREAD_TOP } from "./layout.js";
import { add, cas, exchange, type i32, load, peek, poke, self, store } from "./memory.js";
import { referenceAt, referenceCount } from "./objects.js";
import { SMALL } from "./words.js";

export const HEADER_BYTES = 16;
export const COUNT = -HEADER_BYTES;
export const NEXT = LINK - HEADER_BYTES;
export const STAMP = 8 - HEADER_BYTES;

/** Even. A thread inside an operation announces it with the low bit set. */
export const EPOCH = CLOCK;
const STEP = 2;
export const UNLIMITED = 0x7fffffff;

export const ANNOUNCED = SCHEME_STATE;
const WAITING = SCHEME_STATE + 4;
/** What the last round had no budget left for. */
export const UNFINISHED = SCHEME_STATE + 8;
const IN_HAND = SCHEME_STATE + 12;
const LAST_EPOCH = SCHEME_STATE + 16;

/** As an unsigned number that signed comparison orders, so that epochs may wrap. `now` is read after the stamp. */
const age = (stamp: i32, now: i32): i32 => (now - stamp) ^ SMALL;

function isExpired(object: i32): boolean {
  const stamp = load(object + STAMP);
  return age(stamp, load(EPOCH)) >= ((2 * STEP) ^ SMALL);
}

export function raiseStamp(object: i32, stamp: i32): void {
  for (let old = load(object + STAMP); old !== stamp; old = load(object + STAMP)) {
    const now = load(EPOCH);
    if (age(old, now) < age(stamp, now) || cas(object + STAMP, old, stamp)) return;
  }
}

/** @cold */
export function advance(): void {
  const epoch = load(EPOCH);
  const top = load(THREAD_TOP);
  for (let thread = firstThread(); thread < top; thread = nextThread(thread)) {
    const announced = load(thread + ANNOUNCED);
    if (announced !== 0 && announced !== (epoch | 1)) return;
  }
  cas(EPOCH, epoch, (epoch + STEP) | 0);
}

/** @cold */
export function defer(object: i32): void {
  for (;;) {
    const first = load(self() + WAITING);
    poke(object + NEXT, first);
    if (cas(self() + WAITING, first, object)) return;
  }
}

function takeInHand(object: i32): void {
  poke(object + NEXT, peek(self() + IN_HAND));
  poke(self() + IN_HAND, object);
}

/**
 * Does at most `budget` steps, each a look at one object or one reference.
 * @cold
 */
export function reclaim(budget: i32, everyone: boolean): void {
  advance();
  let left = workOn(self() + UNFINISHED, budget);
  const epoch = load(EPOCH);
  // While the epoch stands still, going through the waiting list again would find nothing new.
  const moved = epoch !== peek(self() + LAST_EPOCH);
  if (left > 0) poke(self() + LAST_EPOCH, epoch);
  const top = load(THREAD_TOP);
  for (let thread = firstThread(); everyone && thread < top; thread = nextThread(thread)) {
    if (thread === self()) continue;
    left = workOn(thread + UNFINISHED, left);
    if (moved) left = workOn(thread + WAITING, left);
  }
  if (moved) workOn(self() + WAITING, left);
}

/** Finishes the list that a dead thread was working on. */
export function finishWork(): void {
  work(UNLIMITED);
}

function workOn(list: i32, budget: i32): i32 {
  if (budget === 0 || load(list) === 0) return budget;
  poke(self() + IN_HAND, exchange(list, 0));
  const left = work(budget);
  const rest = peek(self() + IN_HAND);
  if (rest !== 0) {
    poke(self() + IN_HAND, 0);
    store(self() + UNFINISHED, rest);
  }
  return left;
}

function work(budget: i32): i32 {
  let left = budget;
  for (let object = peek(self() + IN_HAND); object !== 0 && left > 0; object = peek(self() + IN_HAND)) {
    poke(self() + IN_HAND, peek(object + NEXT));
    left--;
    if (condemn(object)) left = destruct(object, left);
  }
  return left;
}

/** Tells whether a waiting object is dead. If not, it has been put back, or has references again. */
function condemn(object: i32): boolean {
  for (;;) {
    const count = load(object + COUNT);
    if (count < 0) return true;
    if (count > 0 && add(object + COUNT, -1) !== 1) return false;
    if (!isExpired(object)) {
      defer(object);
      return false;
    }
    if (cas(object + COUNT, 0, DEAD)) {
      severAnchor(object);
      return true;
    }
  }
}

function destruct(object: i32, budget: i32): i32 {
  const references = referenceCount(object);
  const stamp = load(object + STAMP);
  let left = budget;
  for (let index = load(object + COUNT) & ~DEAD; index < references; index++) {
    if (left === 0) {
      store(object + COUNT, DEAD | index);
      takeInHand(object);
      return 0;
    }
    left--;
    const child = childIn(referenceAt(object, index));
    if (child !== 0) {
      raiseStamp(child, stamp);
      if (add(child + COUNT, -1) === 1) takeInHand(child);
    }
  }
  liberate(object - HEADER_BYTES);
  return left;
}
