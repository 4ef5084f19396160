import { AtomicRef, Shared } from "ungc";
import { checked } from "./limits.js";

class Node extends Shared {
  constructor(
    readonly value: number,
    readonly below: Node | null,
  ) {
    super();
  }
}

export class Stack extends Shared {
  static readonly made: string[] = [];
  static {
    Stack.made.push("static block");
  }

  private readonly top = new AtomicRef<Node | null>(null);
  label = 7;

  push(value: number): void {
    for (;;) {
      const top = this.top.load();
      if (this.top.compareAndSet(top, new Node(checked(value), top))) return;
    }
  }

  pop(): number | undefined {
    for (;;) {
      const top = this.top.load();
      if (top === null) return undefined;
      if (this.top.compareAndSet(top, top.below)) return top.value;
    }
  }

  /** @host */
  *drain(): Generator<number> {
    for (let value = this.pop(); value !== undefined; value = this.pop()) yield value;
  }
}

export function failInHostCode(): never {
  throw new Error("host");
}
