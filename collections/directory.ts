// A hash table's tree of parts, and when a segment in it grows, splits or shrinks. moves.ts says how.
//
// Invariant: only a segment that is in the tree is frozen, so no move starts from a part that values are still moving to.

import { AtomicInt, AtomicTaggedRef, type Key } from "ungc";
import type { Stored } from "./box.js";
import { Branch, FROZEN, OPEN, type Part } from "./branches.js";
import { beginMove, beginSplit, finishMove } from "./moves.js";
import { GROUP, lengthFor, Segment, snugLength, SPARE_BITS, tightSegment } from "./segments.js";
import { Table } from "./table.js";

/** A segment with more entries than this splits, which bounds the work of one operation. */
const MOST_ENTRIES = 2048;
const FAN_OUT = 64;
const FED = 0x7fffffff;

/** @sharedOnly */
export abstract class Directory extends Table {
  protected readonly root = new AtomicTaggedRef<Part | null>(null);
  /** After the heap has had no room for a smaller segment: the size at which to try again. */
  private readonly starvedAbove = new AtomicInt(FED);

  /** The checker chooses small limits, to reach a split. */
  constructor(
    private readonly mostEntries: number = MOST_ENTRIES,
    private readonly fanOut: number = FAN_OUT,
  ) {
    super();
  }

  /**
   * Replaces the code's segment, if that is still `full` or is frozen. Only where there was none does it insert the key.
   * @noinline
   */
  protected makeRoom(full: Segment | null, code: number, key: Key, value: Stored): boolean {
    let cell = this.root;
    let shift = SPARE_BITS;
    let [part] = cell.load();
    while (part instanceof Branch) {
      const [child, state] = part.cellFor(code).load();
      if (state === FROZEN) {
        // Someone took it for empty.
        cell.compareAndSet(part, OPEN, part.thawed(), OPEN);
        return false;
      }
      cell = part.cellFor(code);
      shift = part.childShift();
      part = child;
    }
    if (part === null) {
      const first = new Segment(shift, GROUP);
      first.fill(first.place(code, key), code, value);
      return cell.compareAndSet(null, OPEN, first, OPEN);
    }
    if (part !== full && !part.isFrozen()) return false;
    if (part.isStill()) this.grow(part);
    finishMove(cell, part);
    this.starvedAbove.store(FED);
    return false;
  }

  /** Begins a move to a part with room for more keys. */
  private grow(old: Segment): void {
    const [entries, spent] = old.count();
    // A nearly full heap may still have room for a segment that is two thirds full.
    if (!this.growAmply(old, entries, spent)) beginMove(old, tightSegment(old.shift, entries));
  }

  /**
   * Returns false if the heap is too full. It is a function of its own, so that its caller keeps nothing that is half made.
   * @noinline
   */
  private growAmply(old: Segment, entries: number, spent: number): boolean {
    try {
      if (8 * entries >= this.mostEntries) this.stripeCount();
      if (entries >= this.mostEntries) beginSplit(old, this.fanOut);
      // Keys that have come and gone may well come again.
      else beginMove(old, new Segment(old.shift, lengthFor(entries + Math.min(spent, entries >> 1))));
      return true;
    } catch (error) {
      if (entries >= 4 * this.mostEntries) throw error;
      return false;
    }
  }

  /** @noinline */
  protected shrinkIfSparse(segment: Segment, index: number, code: number): void {
    if (segment.mayBeSparse(index)) this.shrink(code);
  }

  /** @noinline */
  private shrink(code: number): void {
    try {
      while (this.shrinkOnce(code));
    } catch {
      // The heap is full. Finding that out takes a collection, so it is not tried at every removal.
      this.starvedAbove.store(this.size() >> 1);
    }
  }

  /** Replaces the highest part on the code's path that is too large for its entries. Returns whether there was one. */
  private shrinkOnce(code: number): boolean {
    const starvedAbove = this.starvedAbove.load();
    const mayAllocate = starvedAbove === FED || this.size() <= starvedAbove;
    for (let cell = this.root; ;) {
      const [part, state] = cell.load();
      if (part === null) return false;
      if (part instanceof Segment) return this.shrinkSegment(cell, part, state, mayAllocate);
      if (part.isEmpty() || (mayAllocate && state === OPEN && part.cellFor(code).load()[1] === FROZEN)) {
        const thawed = part.thawed();
        if (thawed !== null && state === FROZEN) return false;
        cell.compareAndSet(part, state, thawed, state);
        return true;
      }
      cell = part.cellFor(code);
    }
  }

  /** An empty one goes with no allocation, even from a frozen branch: a copy of that branch is right with or without it. */
  private shrinkSegment(
    cell: AtomicTaggedRef<Part | null>,
    old: Segment,
    state: number,
    mayAllocate: boolean,
  ): boolean {
    if (!mayAllocate) old.sweep();
    const [values] = old.count();
    const mayMove = state === OPEN && (mayAllocate || values === 0);
    if (old.isStill()) {
      const isTooLarge =
        values === 0
          ? old.length > GROUP || old.shift > SPARE_BITS
          : mayMove && 9 * values <= 2 * old.length && snugLength(values) < old.length;
      if (!isTooLarge) return false;
      if (values === 0 && old.freeze() === 0) {
        cell.compareAndSet(old, state, null, state);
        return true;
      }
      if (mayMove) beginMove(old, new Segment(old.shift, snugLength(values)));
    }
    if (mayMove) finishMove(cell, old);
    return mayMove;
  }
}
