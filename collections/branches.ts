// The shallow tree above a hash table's segments. A branch picks a child by the high bits of a code, as a segment picks a
// slot, so the table as a whole is in the order of its codes.
//
// Invariant: a branch is replaced only once all its cells are frozen, and a frozen cell can only lose an empty child.

import { AtomicTaggedRef, FixedArray, Shared } from "ungc";
import { homeOf, type Segment } from "./segments.js";

// The tag of a cell that holds a part.
export const OPEN = 0;
export const FROZEN = 1;

export type Part = Segment | Branch;

/** @sharedOnly */
export class Branch extends Shared {
  readonly shift: number;
  /** Null stands for an empty segment. The length is a power of two. */
  readonly children: FixedArray<AtomicTaggedRef<Part | null>>;

  /** @noinline */
  constructor(shift: number, length: number) {
    super();
    this.shift = shift | 0;
    this.children = new FixedArray(length, () => new AtomicTaggedRef<Part | null>(null));
  }

  home(code: number): number {
    return homeOf(code, this.shift, this.children.length);
  }

  childShift(): number {
    return this.shift + 31 - Math.clz32(this.children.length);
  }

  cellFor(code: number): AtomicTaggedRef<Part | null> {
    return this.children.at(this.home(code));
  }

  isEmpty(): boolean {
    for (const cell of this.children) if (cell.load()[0] !== null) return false;
    return true;
  }

  /** Returns a branch with the same children, which is not frozen, or null if there are none. */
  thawed(): Branch | null {
    for (const cell of this.children) {
      for (;;) {
        const [child, state] = cell.load();
        if (state === FROZEN || cell.compareAndSet(child, OPEN, child, FROZEN)) break;
      }
    }
    if (this.isEmpty()) return null;
    const copy = new Branch(this.shift, this.children.length);
    for (let index = 0; index < this.children.length; index++)
      copy.children.at(index).store(this.children.at(index).load()[0], OPEN);
    return copy;
  }

  sweep(): void {
    for (const cell of this.children) {
      const [child] = cell.load();
      if (!(child instanceof Branch)) child?.sweep();
    }
  }
}

/** @sharedOnly */
export const nextOf = (segment: Segment): Part | null => segment.next.load()[0] as Part | null;

/**
 * The segment that a code belongs in, or null if that would be empty.
 * @sharedOnly
 */
export function segmentFor(root: Part | null, code: number): Segment | null {
  let part = root;
  while (part instanceof Branch) [part] = part.cellFor(code).load();
  return part;
}
