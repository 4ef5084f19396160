// Thread records and roots: two tables whose entries a thread claims with one CAS. After Herlihy, Luchangco and
// Moir, "Space- and Time-adaptive Nonblocking Algorithms".
//
// Invariant: an entry is emptied before its owner word is cleared, and the table's top is raised before the entry is
// used. Whatever a dead thread held still names it as owner, so whoever takes over its record finds all of it.

import { recoverDcas } from "./dcas.js";
import {
  CELLS_TOP,
  CELLS_TOUCHED,
  cellsOf,
  CONSTANT_BYTES,
  firstThread,
  LAST_TOKEN,
  MAX_THREADS,
  MAY_USE_RESERVE,
  nextRoot,
  nextThread,
  OWNER,
  raise,
  ROOT_CURSOR,
  ROOT_TOP,
  rootCell,
  ROOTS,
  ROOTS_END,
  ROOTS_FOUND,
  SLOTS_TOP,
  SLOTS_TOUCHED,
  slotsOf,
  THREAD_INDEX,
  THREAD_TOP,
} from "./layout.js";
import { add, cas, type i32, load, peek, poke, self, store } from "./memory.js";
import { clearSlots, popCells } from "./stacks.js";
import { SMALL } from "./words.js";

/** A search for a free root starts over only after about one in eight was free. */
const BYTES_PER_FIND = 64;

/** Claims a thread record, or returns 0 if all are taken. */
export function join(owner: i32): i32 {
  let thread = firstThread();
  for (let index = 0; index < peek(MAX_THREADS); index++) {
    if (load(thread + OWNER) === 0) {
      raise(THREAD_TOP, nextThread(thread));
      store(thread + THREAD_INDEX, index);
      if (cas(thread + OWNER, 0, owner)) {
        prepareStacks(thread);
        return thread;
      }
    }
    thread = nextThread(thread);
  }
  return 0;
}

function prepareStacks(thread: i32): void {
  poke(thread + SLOTS_TOUCHED, Math.max(peek(thread + SLOTS_TOUCHED), slotsOf(thread)));
  const cells = cellsOf(thread) + peek(CONSTANT_BYTES);
  poke(thread + CELLS_TOUCHED, Math.max(peek(thread + CELLS_TOUCHED), cells));
  store(thread + SLOTS_TOP, slotsOf(thread));
  store(thread + CELLS_TOP, cells);
}

/** Lets go of everything that the record of a dead or leaving thread holds. It may be run again if it is cut short. */
export function abandon(empty: (cell: i32) => void): void {
  recoverDcas();
  if (peek(self() + CELLS_TOP) === 0) prepareStacks(self());
  poke(self() + MAY_USE_RESERVE, 0);
  clearSlots();
  popCells(cellsOf(self()), empty);
  const top = load(ROOT_TOP);
  for (let root = peek(ROOTS); root < top; root = nextRoot(root)) {
    if (load(root) === self()) {
      empty(rootCell(root));
      store(root, 0);
    }
  }
}

export function vacate(thread: i32): void {
  store(thread + OWNER, 0);
}

/** Claims a root for this thread, or returns 0 if all are taken. */
export function claimRoot(): i32 {
  const thread = self();
  const first = peek(ROOTS);
  let root = Math.max(peek(thread + ROOT_CURSOR), first);
  let searchedAll = root === first;
  for (;;) {
    const top = load(ROOT_TOP);
    if (root >= top) {
      const full = root >= peek(ROOTS_END);
      if (!searchedAll && (full || peek(thread + ROOTS_FOUND) * BYTES_PER_FIND >= top - first)) {
        poke(thread + ROOTS_FOUND, 0);
        root = first;
        searchedAll = true;
        continue;
      }
      if (full) return 0;
      raise(ROOT_TOP, nextRoot(root));
    }
    if (load(root) === 0 && cas(root, 0, thread)) {
      poke(thread + ROOTS_FOUND, peek(thread + ROOTS_FOUND) + 1);
      poke(thread + ROOT_CURSOR, root);
      return root;
    }
    root = nextRoot(root);
  }
}

/** Hands a root of this thread's over to a new token, and returns the token's serial. */
export function issueToken(root: i32): i32 {
  const serial = add(LAST_TOKEN, 1) | SMALL;
  store(root, serial);
  return serial;
}
