// Single-word LFRC, from Herlihy, Luchangco, Martin and Moir, "Dynamic-sized
// Lockfree Data Structures", section 5. It is lfrc.ts with a load that needs no DCAS.
//
// Invariant: a count that has reached zero stays there. A load looks at a count only under a guard that it posted while
// the cell still pointed to the object, so the count is that object's even if it has just died.

import { read, READ_GUARD } from "../kernel/dcas.js";
import * as memory from "../kernel/memory.js";
import type { i32 } from "../kernel/memory.js";
import { isObject } from "../kernel/words.js";
import { countOf, destroy, tryRetain } from "./lfrc.js";

export {
  allocate,
  cas,
  CELL_BYTES,
  census,
  collect,
  copy,
  dcas,
  destroy,
  empty,
  HEADER_BYTES,
  immortalise,
  init,
  keep,
  move,
  pass,
  recover,
  store,
  unwind,
  upgrade,
} from "./lfrc.js";

/** Loads a cell into a local that held `old`. */
export function load(old: i32, cell: i32): i32 {
  let word = read(cell);
  while (isObject(word)) {
    memory.exchange(memory.self() + READ_GUARD, countOf(word));
    if (memory.load(cell) === word && tryRetain(word)) break;
    word = read(cell);
  }
  memory.store(memory.self() + READ_GUARD, 0);
  destroy(old);
  return word;
}
