// An unbalanced search tree with its keys in the leaves, which marks edges rather than nodes. One CAS can cut out a
// whole path of branches, each with a removed leaf, while searches are still on it. It shows subclasses and both bits
// of a tag.
//
// Aravind Natarajan and Neeraj Mittal, "Fast Concurrent Lock-Free Binary Search Trees".

import { AtomicTaggedRef, Shared } from "ungc";

// An edge with either bit set never changes its target.
const CLEAN = 0;
/** The leaf below the edge is leaving, with the branch above it. */
const FLAGGED = 1;
/** Only the branch above the edge is leaving. */
const TAGGED = 2;

/** The key of the sentinels. No key equals it, and since no key is `>=` it, every search passes to its left. */
const BEYOND = NaN;

abstract class Node extends Shared {
  constructor(readonly key: number) {
    super();
  }
}

class Leaf extends Node {}

class Branch extends Node {
  readonly left: AtomicTaggedRef<Node>;
  readonly right: AtomicTaggedRef<Node>;

  constructor(left: Node, right: Node) {
    super(right.key);
    this.left = new AtomicTaggedRef(left, CLEAN);
    this.right = new AtomicTaggedRef(right, CLEAN);
  }

  toward(key: number): AtomicTaggedRef<Node> {
    return key >= this.key ? this.right : this.left;
  }

  awayFrom(key: number): AtomicTaggedRef<Node> {
    return key >= this.key ? this.left : this.right;
  }
}

/** The end of a search path. Its last untagged edge above `parent` runs from `ancestor` to `successor`. */
interface Path {
  readonly ancestor: Branch;
  readonly successor: Branch;
  readonly parent: Branch;
  readonly leaf: Node;
}

/** Tries to cut out the parent and its flagged leaf, by hanging its other child from the ancestor. */
function cleanUp(key: number, path: Path): boolean {
  const [, bits] = path.parent.toward(key).load();
  const kept = (bits & FLAGGED) !== 0 ? path.parent.awayFrom(key) : path.parent.toward(key);
  for (;;) {
    const [child, old] = kept.load();
    if ((old & TAGGED) !== 0 || kept.compareAndSet(child, old, child, old | TAGGED)) {
      // The child may be leaving too, so its flag moves up with it.
      return path.ancestor.toward(key).compareAndSet(path.successor, CLEAN, child, old & FLAGGED);
    }
  }
}

/** After a failed CAS on the edge to the leaf: helps the removal that was in the way, if one was. */
function help(key: number, path: Path): void {
  const [child, bits] = path.parent.toward(key).load();
  if (child === path.leaf && bits !== CLEAN) cleanUp(key, path);
}

export class NatarajanMittalTree extends Shared {
  /** Its left sentinel leaf is never removed, so every real leaf has a parent below the root. */
  private readonly root = new Branch(new Leaf(BEYOND), new Leaf(BEYOND));

  add(key: number): boolean {
    if (key !== key) throw new RangeError("NaN has no place in the order.");
    for (;;) {
      const path = this.seek(key);
      const leaf = path.leaf;
      if (leaf.key === key) return false;
      const added = new Leaf(key);
      const branch = key >= leaf.key ? new Branch(leaf, added) : new Branch(added, leaf);
      if (path.parent.toward(key).compareAndSet(leaf, CLEAN, branch, CLEAN)) return true;
      help(key, path);
    }
  }

  remove(key: number): boolean {
    for (;;) {
      let path = this.seek(key);
      const leaf = path.leaf;
      if (leaf.key !== key) return false;
      if (path.parent.toward(key).compareAndSet(leaf, CLEAN, leaf, FLAGGED)) {
        // The flag settles who removes the key, but the key is present until someone cuts the leaf out.
        while (path.leaf === leaf && !cleanUp(key, path)) path = this.seek(key);
        return true;
      }
      help(key, path);
    }
  }

  contains(key: number): boolean {
    let node: Node = this.root;
    while (node instanceof Branch) {
      const [child]: readonly [Node, number] = node.toward(key).load();
      node = child;
    }
    return node.key === key;
  }

  private seek(key: number): Path {
    let ancestor = this.root;
    let successor = ancestor;
    let parent = ancestor;
    let [node, bits] = parent.left.load();
    while (node instanceof Branch) {
      if ((bits & TAGGED) === 0) {
        ancestor = parent;
        successor = node;
      }
      parent = node;
      const [child, childBits] = parent.toward(key).load();
      node = child;
      bits = childBits;
    }
    return { ancestor, successor, parent, leaf: node };
  }
}
