// Load-linked and store-conditional from a pointer swing. Every store installs a new object, and an object that is
// held cannot come back as another, so a store fails after any other store, even one of the same value. It shows a
// generic class.
//
// The starting point of Simon Doherty, Maurice Herlihy, Victor Luchangco and Mark Moir, "Bringing Practical Lock-Free
// Synchronization to 64-Bit Applications", and of Maged Michael, "Practical Lock-Free and Wait-Free LL/SC/VL
// Implementations Using 64-Bit CAS".

import { AtomicRef, Shared } from "ungc";

/** A value as one store left it. Holding this is the link. */
export class Version<T> extends Shared {
  constructor(readonly value: T) {
    super();
  }
}

export class Llsc<T> extends Shared {
  private readonly current: AtomicRef<Version<T>>;

  constructor(initial: T) {
    super();
    this.current = new AtomicRef(new Version(initial));
  }

  loadLinked(): Version<T> {
    return this.current.load();
  }

  /** Whether nothing has been stored since `link` was loaded. */
  validate(link: Version<T>): boolean {
    return this.current.load() === link;
  }

  /** Stores `value` if nothing has been stored since `link` was loaded. */
  storeConditional(link: Version<T>, value: T): boolean {
    return this.current.compareAndSet(link, new Version(value));
  }
}

export class LlscCounter extends Shared {
  private readonly count = new Llsc<number>(0);

  /** Returns the new count. */
  increment(): number {
    for (;;) {
      const link = this.count.loadLinked();
      const next = link.value + 1;
      if (this.count.storeConditional(link, next)) return next;
    }
  }

  get(): number {
    return this.count.loadLinked().value;
  }
}
