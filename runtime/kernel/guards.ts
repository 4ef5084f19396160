// Guards keep a dead object's memory from being reused while a thread may still touch it: a late DCAS helper, or a
// reader about to look at a count. After Herlihy, Luchangco, Martin and Moir, "Dynamic-sized
// Lockfree Data Structures".
//
// Invariant: a thread touches memory that it does not hold only if it posted a guard on an address inside it and then
// saw that the object was still held. Whoever frees the object looks at the guards later than that.
//
// A stopped thread pins one object for each guard. Its limbo list holds at most a batch of dead, emptied objects.

import { free, sizeOf } from "./allocator.js";
import { LARGEST_SLOT } from "./blocks.js";
import {
  BATCH,
  firstThread,
  GUARD_COUNT,
  GUARDS,
  LIMBO,
  LIMBO_BYTES,
  LIMBO_LENGTH,
  nextThread,
  THREAD_TOP,
} from "./layout.js";
import { type i32, load, peek, poke, self } from "./memory.js";

/** Every counted object's slot starts with its count, and keeps this word for linking it once it is dead. */
export const LINK = 4;

/** Frees a dead object's slot as soon as no guard points into it. */
export function liberate(slot: i32): void {
  const size = sizeOf(slot);
  enterLimbo(slot, size);
  if (peek(self() + LIMBO_LENGTH) >= peek(BATCH) || size > LARGEST_SLOT) emptyLimbo();
}

function enterLimbo(slot: i32, size: i32): void {
  const thread = self();
  poke(slot + LINK, peek(thread + LIMBO));
  poke(thread + LIMBO, slot);
  poke(thread + LIMBO_LENGTH, peek(thread + LIMBO_LENGTH) + 1);
  poke(thread + LIMBO_BYTES, peek(thread + LIMBO_BYTES) + size);
}

/** @cold */
export function emptyLimbo(): void {
  const thread = self();
  let slot = peek(thread + LIMBO);
  if (slot === 0) return;
  poke(thread + LIMBO, 0);
  poke(thread + LIMBO_LENGTH, 0);
  poke(thread + LIMBO_BYTES, 0);
  // Guards are rarely up, and one look at them then serves the whole batch.
  const anyGuards = isGuarded(1, 0x7fffffff);
  while (slot !== 0) {
    const next = peek(slot + LINK);
    const size = sizeOf(slot);
    if (anyGuards && isGuarded(slot, slot + size)) enterLimbo(slot, size);
    else free(slot, size);
    slot = next;
  }
}

function isGuarded(start: i32, end: i32): boolean {
  const top = load(THREAD_TOP);
  for (let thread = firstThread(); thread < top; thread = nextThread(thread)) {
    for (let index = 0; index < GUARD_COUNT; index++) {
      const address = load(thread + GUARDS + 4 * index);
      if (address >= start && address < end) return true;
    }
  }
  return false;
}
