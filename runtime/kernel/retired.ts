// Deferred decrements for the hazard scheme. A thread puts them in a ring that any thread may empty, so that an idle
// thread never sits on the front of a dead chain. They are applied from a private buffer, after a scan of all slots.
//
// Invariant: a decrement is applied only after a scan that began once it was retired and found no slot announcing the
// object, or held back another decrement of the same object. A dead object's references are retired like any other, so
// they wait for a fresh scan. An entry leaves one place before it enters the next: a stop loses it and never doubles it.

import { free, sizeOf, tryAllocate } from "./allocator.js";
import { childIn, DEAD, severAnchor } from "./counting.js";
import { liberate, LINK } from "./guards.js";
import {
  BATCH,
  firstThread,
  nextThread,
  SCHEME_CONTROL,
  SCHEME_STATE,
  SCRATCH,
  SLOTS_TOP,
  slotsOf,
  THREAD_TOP,
} from "./layout.js";
import { add, cas, type i32, load, pause, peek, poke, self, store } from "./memory.js";
import { referenceAt, referenceCount } from "./objects.js";

export const HEADER_BYTES = 8;

export const RING_HEAD = SCHEME_STATE;
export const RING_TAIL = SCHEME_STATE + 4;
/** 0 while the buffer in the thread's record is large enough. */
const GROWN_BUFFER = SCHEME_STATE + 8;
const BUFFER_USED = SCHEME_STATE + 12;
/** Dead objects whose references are still to be retired. */
const DYING = SCHEME_STATE + 16;
const ROUNDS = SCHEME_STATE + 20;

/** Goes up while some thread is far into a dead chain. */
const CHASED = SCHEME_CONTROL;
const CHASED_BEFORE = SCHEME_STATE + 24;

const LONG_CHAIN = 1024;
const LINKS_PER_REPORT = 16;
/** Several times what freeing a batch of links takes. */
const GIVE_WAY_TURNS = 32768;
const RING_ENTRIES = 64;
const RING_BYTES = 4 * RING_ENTRIES;
const SMALL_BUFFER_BYTES = 2 * RING_BYTES;
const ROUNDS_PER_THEFT = 16;

const ringEntry = (thread: i32, position: i32): i32 => thread + SCRATCH + 4 * (position & (RING_ENTRIES - 1));
const smallBuffer = (): i32 => self() + SCRATCH + RING_BYTES;
const buffer = (): i32 => (peek(self() + GROWN_BUFFER) === 0 ? smallBuffer() : peek(self() + GROWN_BUFFER));
const bufferBytes = (): i32 => (peek(self() + GROWN_BUFFER) === 0 ? SMALL_BUFFER_BYTES : sizeOf(buffer()));
const used = (): i32 => peek(self() + BUFFER_USED);

/** Returns how many entries the ring now holds. */
function enqueue(object: i32): i32 {
  const tail = peek(self() + RING_TAIL);
  poke(ringEntry(self(), tail), object);
  store(self() + RING_TAIL, (tail + 1) | 0);
  return (tail + 1 - load(self() + RING_HEAD)) | 0;
}

export function retire(object: i32): void {
  // Only if the last drain never ran: its thread died first, or the engine's stack overflowed.
  if (((peek(self() + RING_TAIL) - load(self() + RING_HEAD)) | 0) === RING_ENTRIES) drain(false);
  if (enqueue(object) < Math.min(peek(BATCH), RING_ENTRIES)) return;
  const rounds = (peek(self() + ROUNDS) + 1) & (ROUNDS_PER_THEFT - 1);
  poke(self() + ROUNDS, rounds);
  drain(rounds === 0);
  giveWay();
}

/**
 * Only one thread can free a chain, a link for each scan, and another can add to it faster than that. So others pause
 * for a fixed time while they see it make headway. They do not if it has stopped.
 */
function giveWay(): void {
  const chased = load(CHASED);
  if (chased === peek(self() + CHASED_BEFORE)) return;
  poke(self() + CHASED_BEFORE, chased);
  pause(GIVE_WAY_TURNS);
}

/** @cold */
export function drain(everyone: boolean): void {
  takeRing(self());
  reclaim();
  if (everyone) {
    const top = load(THREAD_TOP);
    for (let thread = firstThread(); thread < top; thread = nextThread(thread)) {
      if (thread !== self() && takeRing(thread)) reclaim();
    }
  }
  for (let returned = 0; returned < RING_ENTRIES >> 1 && used() > 0; returned++) {
    const object = pop();
    if (object !== 0) enqueue(object);
  }
  if (used() === 0 && peek(self() + GROWN_BUFFER) !== 0) replaceBuffer(0);
}

function takeRing(thread: i32): boolean {
  makeRoom();
  for (;;) {
    const head = load(thread + RING_HEAD);
    const count = Math.min((load(thread + RING_TAIL) - head) | 0, RING_ENTRIES);
    if (count === 0) return false;
    const end = buffer() + used();
    for (let index = 0; index < count; index++) poke(end + 4 * index, load(ringEntry(thread, (head + index) | 0)));
    if (cas(thread + RING_HEAD, head, (head + count) | 0)) {
      poke(self() + BUFFER_USED, used() + 4 * count);
      return true;
    }
  }
}

/** Leaves room for a ring's worth. Only deep recursion announces enough objects at once for the buffer to grow. */
function makeRoom(): void {
  const bytes = bufferBytes();
  if (used() + RING_BYTES <= bytes) return;
  const larger = tryAllocate(2 * bytes);
  // With no memory to remember them in, the last few decrements are dropped. That leaks, and is safe.
  if (larger === 0) poke(self() + BUFFER_USED, bytes - RING_BYTES);
  else {
    for (let offset = 0; offset < used(); offset += 4) poke(larger + offset, peek(buffer() + offset));
    replaceBuffer(larger);
  }
}

function replaceBuffer(next: i32): void {
  const old = peek(self() + GROWN_BUFFER);
  poke(self() + GROWN_BUFFER, next);
  if (old !== 0) free(old, sizeOf(old));
}

function pop(): i32 {
  poke(self() + BUFFER_USED, used() - 4);
  return peek(buffer() + used());
}

function reclaim(): void {
  let links = 0;
  do {
    if (++links >= LONG_CHAIN && (links & (LINKS_PER_REPORT - 1)) === 0)
      poke(self() + CHASED_BEFORE, (add(CHASED, 1) + 1) | 0);
    retireChildren();
    const held = scan();
    while (used() > held) {
      const object = pop();
      if (object !== 0 && add(object - HEADER_BYTES, -1) === 1) {
        poke(object - HEADER_BYTES, DEAD);
        severAnchor(object);
        poke(object - HEADER_BYTES + LINK, peek(self() + DYING));
        poke(self() + DYING, object);
      }
    }
  } while (peek(self() + DYING) !== 0);
}

/** Moves dying objects' references into the buffer, as far as they fit. */
function retireChildren(): void {
  makeRoom();
  const limit = bufferBytes();
  for (let object = peek(self() + DYING); object !== 0; object = peek(self() + DYING)) {
    const slot = object - HEADER_BYTES;
    const references = referenceCount(object);
    for (let index = peek(slot) & ~DEAD; index < references; index++) {
      if (used() === limit) return;
      poke(slot, DEAD | (index + 1));
      const child = childIn(referenceAt(object, index));
      if (child !== 0) {
        poke(buffer() + used(), child);
        poke(self() + BUFFER_USED, used() + 4);
      }
    }
    poke(self() + DYING, peek(slot + LINK));
    liberate(slot);
  }
}

/** Moves one entry for each announcement to the front of the buffer, and returns where those end. */
function scan(): i32 {
  const start = buffer();
  const end = start + used();
  let held = start;
  const top = load(THREAD_TOP);
  for (let thread = firstThread(); thread < top && held < end; thread = nextThread(thread)) {
    // Downwards: a callee copies its result to its caller's frame, and must not slip past the scan.
    for (let slot = load(thread + SLOTS_TOP) - 4; slot >= slotsOf(thread); slot -= 4) {
      const object = load(slot);
      let entry = object === 0 ? end : held;
      while (entry < end && peek(entry) !== object) entry += 4;
      if (entry < end) {
        const other = peek(held);
        poke(held, 0);
        poke(entry, other);
        poke(held, object);
        held += 4;
      }
    }
  }
  return held - start;
}
