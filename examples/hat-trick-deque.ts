// A DCAS deque that reuses its nodes: a push or a pop moves a hat and rewrites one node's content, and the list grows
// and shrinks at its ends in batches. The two sides mirror each other, so the code takes the side as an argument.
//
// A chain that is cut off has its cycles broken. The list itself is always a cycle, even when the deque is empty: a
// counting scheme cannot free a dropped deque.
//
// Paul Martin, Mark Moir and Guy Steele, "DCAS-based Concurrent Deques Supporting Bulk Allocation".

import { AtomicRef, dcas, Shared } from "ungc";

const LEFT = 0;
const RIGHT = 1;

// A node without a value holds one of these marks plus its side.
/** Free for a push: the paper's LN and RN. */
const SPARE = 0;
/** The last node on its side: LX and RX. */
const END = 2;
/** Cut off for ever: LY and RY. */
const DEAD = 4;

/** Values are boxed, so that none can be taken for a mark and a DCAS can match NaN. */
class Item extends Shared {
  constructor(readonly value: number) {
    super();
  }
}

class Node extends Shared {
  private readonly left = new AtomicRef<Node | null>(null);
  private readonly right = new AtomicRef<Node | null>(null);
  readonly content: AtomicRef<Item | number>;

  constructor(mark: number) {
    super();
    this.content = new AtomicRef<Item | number>(mark);
  }

  outward(side: number): AtomicRef<Node | null> {
    return side === LEFT ? this.left : this.right;
  }

  inward(side: number): AtomicRef<Node | null> {
    return side === LEFT ? this.right : this.left;
  }
}

/** The innermost of `length` new nodes, the outermost of which is an end. */
function makeChain(side: number, length: number): Node {
  let first = new Node(END + side);
  for (let count = 1; count < length; count++) {
    const node = new Node(SPARE + side);
    node.outward(side).store(first);
    first = node;
  }
  // The links back come last, so that a full heap leaves no cycle behind.
  let node = first;
  for (let next = node.outward(side).load(); next !== null; next = node.outward(side).load()) {
    next.inward(side).store(node);
    node = next;
  }
  return first;
}

/** Clears the outward links of a chain that was cut off. Each node dies first, so that nothing can be added to it. */
function breakChain(side: number, first: Node): void {
  let node = first;
  for (;;) {
    const next = node.outward(side).exchange(null);
    if (next === null) return;
    if (next.content.exchange(DEAD + side) === END + side) {
      // Anything beyond an end was cut off by another thread, which breaks it.
      next.outward(side).store(null);
      return;
    }
    node = next;
  }
}

export class HatTrickDeque extends Shared {
  /** Each hat is on the first node beyond the values. */
  private readonly leftHat: AtomicRef<Node>;
  private readonly rightHat: AtomicRef<Node>;

  /** A side grows by `batch` nodes at a time, and keeps no more spare nodes than that. */
  constructor(private readonly batch: number = 4) {
    super();
    if (!(batch >= 1)) throw new RangeError("A batch needs at least one node.");
    const left = new Node(END + LEFT);
    const right = new Node(END + RIGHT);
    left.inward(LEFT).store(right);
    right.inward(RIGHT).store(left);
    this.leftHat = new AtomicRef(left);
    this.rightHat = new AtomicRef(right);
  }

  pushLeft(value: number): void {
    this.push(LEFT, new Item(value));
  }

  pushRight(value: number): void {
    this.push(RIGHT, new Item(value));
  }

  popLeft(): number | undefined {
    return this.pop(LEFT);
  }

  popRight(): number | undefined {
    return this.pop(RIGHT);
  }

  private hat(side: number): AtomicRef<Node> {
    return side === LEFT ? this.leftHat : this.rightHat;
  }

  private push(side: number, item: Item): void {
    const hat = this.hat(side);
    for (;;) {
      const node = hat.load();
      const next = node.outward(side).load();
      if (next !== null && dcas(hat, node.content, node, SPARE + side, next, item)) return;
      if (node.content.load() === END + side) this.grow(side);
      else this.unspur(side);
    }
  }

  private pop(side: number): number | undefined {
    const hat = this.hat(side);
    const otherSide = 1 - side;
    for (;;) {
      const node = hat.load();
      const inner = node.inward(side).load();
      if (inner === null) continue;
      const content = inner.content.load();
      if (content instanceof Item) {
        if (dcas(hat, inner.content, node, content, inner, SPARE + side)) {
          this.shrink(side);
          return content.value;
        }
      } else if (content === SPARE + otherSide || content === END + otherSide) {
        // This changes nothing. It proves that the two reads were true at one moment.
        if (dcas(hat, inner.content, node, content, node, content)) return undefined;
      }
    }
  }

  /** Turns the end into a spare node with a new chain beyond it. */
  private grow(side: number): void {
    const chain = makeChain(side, this.batch);
    for (;;) {
      let node: Node | null = this.hat(side).load();
      while (node !== null && node.content.load() === SPARE + side) node = node.outward(side).load();
      if (node === null) continue;
      const content = node.content.load();
      if (content === DEAD + side) {
        this.unspur(side);
      } else if (content === END + side) {
        chain.inward(side).store(node);
        const link = node.outward(side);
        if (dcas(link, node.content, link.load(), END + side, chain, SPARE + side)) return;
      }
    }
  }

  /** Tries once to cut off the spare nodes beyond a batch. */
  private shrink(side: number): void {
    let last = this.hat(side).load();
    for (let count = 1; count < this.batch; count++) {
      const next = last.outward(side).load();
      if (next === null) return;
      last = next;
    }
    const first = last.outward(side).load();
    if (first === null || first.content.load() !== SPARE + side) return;
    if (dcas(last.content, first.content, SPARE + side, SPARE + side, END + side, DEAD + side)) {
      last.outward(side).compareAndSet(first, null);
      breakChain(side, first);
    }
  }

  /** A slow push can move the hat onto a node that was cut off meanwhile. This puts it back on the list. */
  private unspur(side: number): void {
    const hat = this.hat(side);
    const spur = hat.load();
    if (spur.content.load() !== DEAD + side) return;
    const fork = spur.inward(side).load();
    if (fork === null) return;
    const onTrack = fork.outward(side).load();
    if (onTrack !== null) hat.compareAndSet(spur, onTrack);
  }
}
