// Michael's list with a `contains` that never writes and never starts again. It walks through nodes that may have been
// unlinked long ago, which is free with a collector and impossible with hazard pointers alone.
//
// Steve Heller, Maurice Herlihy, Victor Luchangco, Mark Moir, William Scherer and Nir Shavit, "A Lazy Concurrent
// List-Based Set Algorithm".

import { AtomicTaggedRef, Shared } from "ungc";
import { addKey, type ListNode, LIVE, removeKey } from "./michael-list.js";

export class WaitFreeContainsList extends Shared {
  private readonly head = new AtomicTaggedRef<ListNode | null>(null, LIVE);

  add(key: number): boolean {
    return addKey(this.head, key);
  }

  remove(key: number): boolean {
    return removeKey(this.head, key);
  }

  contains(key: number): boolean {
    let [curr] = this.head.load();
    while (curr !== null) {
      const [next, mark] = curr.next.load();
      // If the node is marked, the key was absent at some moment of this call, even if it has been added again since.
      if (curr.key >= key) return curr.key === key && mark === LIVE;
      curr = next;
    }
    return false;
  }
}
