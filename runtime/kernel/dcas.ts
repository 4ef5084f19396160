// Lock-free double compare-and-swap. The owner puts a descriptor word in the lower cell. It or any helper then puts a
// claim of its own in the higher cell, and the first claim to reach the status word wins; a late claim is taken out
// again. Claims are from Cederman and Tsigas, "Supporting Lock-Free Composition of Concurrent Data Objects", and
// descriptors are reused as in Arbel-Raviv and Brown, "Reuse, Don't Recycle".
//
// Invariant: a cell that holds a descriptor or claim stands for its new value if the status names that DCAS's winning
// claim, and for its old value otherwise. A thread's record describes its word for as long as any cell holds that word.
// A word is not reused while a helper announces it, so sequence numbers may wrap.
//
// A thread that stops anywhere leaves words that any other thread can resolve.

import {
  DCAS_RECORD,
  firstThread,
  GUARD_COUNT,
  GUARDS,
  MAX_THREADS,
  nextThread,
  THREAD_BYTES,
  THREAD_INDEX,
  THREAD_TOP,
} from "./layout.js";
import { cas, exchange, type i32, load, peek, poke, self, store } from "./memory.js";
import { DESCRIPTOR, isDescriptor } from "./words.js";

// Two guards take turns on the cells that a helper writes to.
const CELL_GUARD = GUARDS;
const OTHER_CELL_GUARD = GUARDS + 4;
/** The value that a late claim hides from a tracing collector. */
const VALUE_GUARD = GUARDS + 8;
/** The scheme's own. */
export const READ_GUARD = GUARDS + 12;

/** The descriptor word while undecided, then the winning claim or FAILED. */
const STATUS = DCAS_RECORD;
const FIRST = DCAS_RECORD + 4;
const FIRST_OLD = DCAS_RECORD + 8;
const FIRST_NEW = DCAS_RECORD + 12;
const SECOND = DCAS_RECORD + 16;
const SECOND_OLD = DCAS_RECORD + 20;
const SECOND_NEW = DCAS_RECORD + 24;
const CLAIM_CELL = DCAS_RECORD + 28;
const CLAIM_FOR = DCAS_RECORD + 32;
const CLAIM_OLD = DCAS_RECORD + 36;
const CLAIM_NEW = DCAS_RECORD + 40;
const ANNOUNCED_DCAS = DCAS_RECORD + 44;
const ANNOUNCED_CLAIM = DCAS_RECORD + 48;
export const SEQUENCE = DCAS_RECORD + 52;
const FAILED = 0;

// A word: sequence (18 bits), thread (10), DESCRIPTOR, unused, CLAIM.
const CLAIM = 1;
const THREAD_SHIFT = 3;
export const THREAD_LIMIT = 1024;
const SEQUENCE_SHIFT = 13;
export const SEQUENCE_MASK = (1 << 18) - 1;
/** Announcements are checked once for this many words. There are more such spans than announcements. */
const SPAN_BITS = 6;

export const threadIndex = (): i32 => peek(self() + THREAD_INDEX);
const indexIn = (word: i32): i32 => (word >> THREAD_SHIFT) & (THREAD_LIMIT - 1);
const threadOf = (word: i32): i32 => firstThread() + indexIn(word) * peek(THREAD_BYTES);

function nextWord(kind: i32): i32 {
  let sequence = (peek(self() + SEQUENCE) + 1) & SEQUENCE_MASK;
  if ((sequence & ((1 << SPAN_BITS) - 1)) === 0) {
    // Twice, because a helper takes over an announcement from the thread that made a claim.
    while (isAnnounced(sequence) || isAnnounced(sequence)) sequence = (sequence + (1 << SPAN_BITS)) & SEQUENCE_MASK;
  }
  poke(self() + SEQUENCE, sequence);
  return (sequence << SEQUENCE_SHIFT) | (threadIndex() << THREAD_SHIFT) | DESCRIPTOR | kind;
}

/** @cold */
function isAnnounced(sequence: i32): boolean {
  const top = load(THREAD_TOP);
  for (let thread = firstThread(); thread < top; thread = nextThread(thread)) {
    for (let field = ANNOUNCED_DCAS; field <= ANNOUNCED_CLAIM; field += 4) {
      const word = load(thread + field);
      const sameSpan = word >> (SEQUENCE_SHIFT + SPAN_BITS) === sequence >> SPAN_BITS;
      if (word !== 0 && sameSpan && threadOf(word) === self()) return true;
    }
  }
  return false;
}

/** The value of a cell that the caller holds. */
export function read(cell: i32): i32 {
  const word = load(cell);
  return isDescriptor(word) ? settle(cell) : word;
}

/** @cold */
export function settle(cell: i32): i32 {
  for (;;) {
    const word = load(cell);
    if (!isDescriptor(word)) return word;
    help(cell, word);
  }
}

export function casCell(cell: i32, expected: i32, next: i32): boolean {
  while (!cas(cell, expected, next)) {
    if (read(cell) !== expected) return false;
  }
  return true;
}

export function swapCell(cell: i32, next: i32): i32 {
  for (;;) {
    const old = read(cell);
    if (cas(cell, old, next)) return old;
  }
}

export function dcasCells(a: i32, b: i32, oldA: i32, oldB: i32, newA: i32, newB: i32): boolean {
  // Taking cells in address order keeps chains of helping finite.
  return a < b ? dcasInOrder(a, b, oldA, oldB, newA, newB) : dcasInOrder(b, a, oldB, oldA, newB, newA);
}

/** @cold */
function dcasInOrder(first: i32, second: i32, firstOld: i32, secondOld: i32, firstNew: i32, secondNew: i32): boolean {
  const thread = self();
  const word = nextWord(0);
  poke(thread + FIRST_OLD, firstOld);
  poke(thread + FIRST_NEW, firstNew);
  poke(thread + SECOND, second);
  poke(thread + SECOND_OLD, secondOld);
  poke(thread + SECOND_NEW, secondNew);
  poke(thread + FIRST, first);
  store(thread + STATUS, word);
  let succeeded = false;
  if (casCell(first, firstOld, word)) {
    // Alone, the owner needs no guards: it holds both cells, and nobody else reuses its word.
    if (!isDescriptor(claim(word, second, secondOld, secondNew))) {
      cas(first, word, load(thread + STATUS) === FAILED ? firstOld : firstNew);
    }
    read(first);
    read(second);
    succeeded = load(thread + STATUS) !== FAILED;
  }
  poke(thread + FIRST, 0);
  return succeeded;
}

/** Moves the DCAS found in `start` forwards, or the one that stands in its way. */
function help(start: i32, found: i32): void {
  const thread = self();
  let cell = start;
  let word = found;
  let guard = CELL_GUARD;
  while ((word & CLAIM) === 0) {
    store(thread + ANNOUNCED_DCAS, word);
    if (load(cell) !== word) break;
    const owner = threadOf(word);
    const second = load(owner + SECOND);
    const old = load(owner + SECOND_OLD);
    const next = load(owner + SECOND_NEW);
    store(thread + guard, second);
    store(thread + VALUE_GUARD, old);
    const obstacle = load(owner + STATUS) === word ? claim(word, second, old, next) : 0;
    if (!isDescriptor(obstacle)) {
      cas(cell, word, load(owner + (load(owner + STATUS) === FAILED ? FIRST_OLD : FIRST_NEW)));
      break;
    }
    cell = second;
    word = obstacle;
    guard = guard === CELL_GUARD ? OTHER_CELL_GUARD : CELL_GUARD;
  }
  if ((word & CLAIM) !== 0) helpClaim(cell, word);
  store(thread + CELL_GUARD, 0);
  store(thread + OTHER_CELL_GUARD, 0);
  store(thread + VALUE_GUARD, 0);
}

/**
 * Decides the DCAS and returns 0, or returns the descriptor or claim that is in the way.
 * @cold
 */
function claim(descriptor: i32, cell: i32, old: i32, next: i32): i32 {
  const thread = self();
  const word = nextWord(CLAIM);
  poke(thread + CLAIM_FOR, descriptor);
  poke(thread + CLAIM_OLD, old);
  poke(thread + CLAIM_NEW, next);
  poke(thread + CLAIM_CELL, cell);
  let seen = old;
  while (seen === old && !cas(cell, old, word)) seen = load(cell);
  if (seen === old) resolveClaim(cell, word, descriptor, old, next);
  else if (!isDescriptor(seen)) cas(threadOf(descriptor) + STATUS, descriptor, FAILED);
  poke(thread + CLAIM_CELL, 0);
  return isDescriptor(seen) ? seen : 0;
}

function resolveClaim(cell: i32, word: i32, descriptor: i32, old: i32, next: i32): void {
  const status = threadOf(descriptor) + STATUS;
  const won = cas(status, descriptor, word) || load(status) === word;
  cas(cell, word, won ? next : old);
}

/** For any word at all. */
export const isClaim = (word: i32): boolean =>
  isDescriptor(word) && (word & CLAIM) !== 0 && indexIn(word) < peek(MAX_THREADS);
export const announceClaim = (word: i32): void => store(self() + ANNOUNCED_CLAIM, word);
/** The value that a claim has replaced, if the claim is announced and is in its cell both before and after this. */
export const hiddenBy = (word: i32): i32 => load(threadOf(word) + CLAIM_OLD);

function helpClaim(cell: i32, word: i32): void {
  announceClaim(word);
  if (load(cell) !== word) return;
  const claimant = threadOf(word);
  const descriptor = load(claimant + CLAIM_FOR);
  const old = load(claimant + CLAIM_OLD);
  const next = load(claimant + CLAIM_NEW);
  store(self() + ANNOUNCED_DCAS, descriptor);
  if (load(cell) === word) resolveClaim(cell, word, descriptor, old, next);
}

/** Finishes what a dead thread left half done, so that its record can be reused, and takes its guards down. */
export function recoverDcas(): void {
  const thread = self();
  const claimed = peek(thread + CLAIM_CELL);
  if (claimed !== 0) {
    const word = load(claimed);
    if (isClaim(word) && threadOf(word) === thread) helpClaim(claimed, word);
    poke(thread + CLAIM_CELL, 0);
  }
  if (peek(thread + FIRST) !== 0) {
    settle(peek(thread + FIRST));
    settle(peek(thread + SECOND));
    poke(thread + FIRST, 0);
  }
  for (let index = 0; index < GUARD_COUNT; index++) exchange(thread + GUARDS + 4 * index, 0);
}
