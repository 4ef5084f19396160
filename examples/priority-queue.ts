// A linearizable priority queue on the skip list. A pop competes only for the very first tower. Walking on past one
// that is taken would be quicker, but could miss a smaller priority pushed meanwhile.
//
// After Håkan Sundell and Philippas Tsigas, "Fast and Lock-Free Concurrent Priority Queues for Multi-Thread Systems".

import { AtomicInt, hash, Shared } from "ungc";
import { evict, insert, makeHead, type Tower } from "./skip-list.js";

export class PriorityQueue extends Shared {
  private readonly head: Tower;
  /** Gives equal priorities places of their own. */
  private readonly tickets = new AtomicInt(0);

  constructor(maxLevel: number = 16) {
    super();
    this.head = makeHead(maxLevel);
  }

  push(priority: number): void {
    // A place can be taken only after the tickets have wrapped.
    for (;;) {
      const ticket = this.tickets.add(1);
      if (insert(this.head, priority, ticket, hash(ticket))) return;
    }
  }

  popMin(): number | undefined {
    for (;;) {
      // A pop that goes on to win the tower takes effect at this read, when nothing was smaller.
      const [first] = this.head.next.at(0).load();
      if (first === null) return undefined;
      if (evict(this.head, first)) return first.key;
    }
  }
}
