// The smallest lock-free structure: one cell and immutable nodes. Without a collector, `pop` would read a freed node
// and its CAS would suffer from ABA.
//
// R. Kent Treiber, "Systems Programming: Coping with Parallelism".

import { AtomicRef, Shared } from "ungc";

class Node extends Shared {
  constructor(
    readonly value: number,
    readonly below: Node | null,
  ) {
    super();
  }
}

export class TreiberStack extends Shared {
  private readonly top = new AtomicRef<Node | null>(null);

  push(value: number): void {
    for (;;) {
      const top = this.top.load();
      if (this.top.compareAndSet(top, new Node(value, top))) return;
    }
  }

  pop(): number | undefined {
    for (;;) {
      const top = this.top.load();
      if (top === null) return undefined;
      // While `top` is held no other node can take its identity, so the CAS needs no version number.
      if (this.top.compareAndSet(top, top.below)) return top.value;
    }
  }
}
