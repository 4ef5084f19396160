// A Treiber stack that backs off into an array where a push and a pop can cancel each other without touching the top.
// The paper names threads by index and keeps a second array of their records. With a collector each attempt is a fresh
// object, which goes straight into the collision array.
//
// Danny Hendler, Nir Shavit and Lena Yerushalmi, "A Scalable Lock-free Stack Algorithm".

import { AtomicRef, FixedArray, Shared } from "ungc";

class Node extends Shared {
  constructor(
    readonly value: number,
    readonly below: Node | null,
  ) {
    super();
  }
}

enum State {
  Waiting,
  Withdrawn,
}

/** One attempt to collide. A pop offers no value. */
class Offer extends Shared {
  /** Changes once: its owner withdraws, or a partner leaves its own offer here. */
  readonly state = new AtomicRef<State | Offer>(State.Waiting);

  constructor(readonly value: number | undefined) {
    super();
  }

  complements(other: Offer): boolean {
    return (this.value === undefined) !== (other.value === undefined);
  }

  /** Closes the offer, and returns the partner if one came first. */
  withdraw(): Offer | null {
    this.state.compareAndSet(State.Waiting, State.Withdrawn);
    const state = this.state.load();
    return state instanceof Offer ? state : null;
  }
}

export class EliminationStack extends Shared {
  private readonly top = new AtomicRef<Node | null>(null);
  private readonly collisions: FixedArray<AtomicRef<Offer | null>>;

  /** An offer goes into one of `width` slots, and looks `spins` times for a partner. */
  constructor(
    width: number = 4,
    private readonly spins: number = 16,
  ) {
    super();
    if (width < 1) throw new RangeError("The collision array needs at least one slot.");
    this.collisions = new FixedArray(width, () => new AtomicRef<Offer | null>(null));
  }

  push(value: number): void {
    for (;;) {
      const top = this.top.load();
      if (this.top.compareAndSet(top, new Node(value, top))) return;
      if (this.collide(new Offer(value)) !== null) return;
    }
  }

  pop(): number | undefined {
    for (;;) {
      const top = this.top.load();
      if (top === null) return undefined;
      if (this.top.compareAndSet(top, top.below)) return top.value;
      const partner = this.collide(new Offer(undefined));
      if (partner !== null) return partner.value;
    }
  }

  /** The opposite operation that cancelled `mine`, or null if there was none. */
  private collide(mine: Offer): Offer | null {
    const slot = this.collisions.at(Math.floor(Math.random() * this.collisions.length));
    const other = slot.exchange(mine);
    const matches = other !== null && mine.complements(other);
    if (!matches) {
      let spins = this.spins;
      while (spins > 0 && mine.state.load() === State.Waiting) spins--;
    }

    // Withdraw before taking the other offer, or this one could be paired twice.
    let partner = mine.withdraw();
    if (partner === null && matches && other.state.compareAndSet(State.Waiting, mine)) partner = other;
    slot.compareAndSet(mine, null);
    return partner;
  }
}
