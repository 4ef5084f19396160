// examples/michael-list.ts over AtomicMarkableReference. A node is its own link, which saves an object and a hop.

import java.util.concurrent.atomic.AtomicMarkableReference;

final class MichaelList implements Jdk.IntSet {
  private static final class Node extends AtomicMarkableReference<Node> {
    final int key;

    Node(int key, Node next) {
      super(next, false);
      this.key = key;
    }
  }

  private record Position(Node prev, Node curr) {}

  private final Node head = new Node(0, null);

  private Position find(int key) {
    retry:
    for (;;) {
      Node prev = head;
      Node curr = prev.getReference();
      while (curr != null) {
        // A marked link never changes, so reading the mark first needs no array to receive it.
        boolean marked = curr.isMarked();
        Node next = curr.getReference();
        if (marked) {
          if (!prev.compareAndSet(curr, next, false, false)) continue retry;
        } else {
          if (curr.key >= key) break;
          prev = curr;
        }
        curr = next;
      }
      return new Position(prev, curr);
    }
  }

  public boolean add(int key) {
    for (;;) {
      Position at = find(key);
      if (at.curr != null && at.curr.key == key) return false;
      if (at.prev.compareAndSet(at.curr, new Node(key, at.curr), false, false)) return true;
    }
  }

  public boolean remove(int key) {
    for (;;) {
      Position at = find(key);
      if (at.curr == null || at.curr.key != key) return false;
      Node next = at.curr.getReference();
      if (at.curr.compareAndSet(next, next, false, true)) {
        if (!at.prev.compareAndSet(at.curr, next, false, false)) find(key);
        return true;
      }
    }
  }

  public boolean contains(int key) {
    Node curr = find(key).curr;
    return curr != null && curr.key == key;
  }
}
