// Finds the accesses of an execution that matter to another thread.

export interface Touch {
  thread: number;
  /** The word, and which object lay there. */
  word: string;
  isWrite: boolean;
  /** The times at which the call that made it began and ended. */
  call: { start: number; end: number };
}

/**
 * An access is `contested` if another thread uses the word, and one of the two writes it. It is `decisive` if the two calls
 * overlap, and nothing is written there in between.
 */
export function weigh<T extends Touch>(touches: T[]): { contested: Set<T>; decisive: Set<T> } {
  const [contested, decisive] = [new Set<T>(), new Set<T>()];
  const byWord = new Map<string, T[]>();
  for (const touch of touches) (byWord.get(touch.word) ?? byWord.set(touch.word, []).get(touch.word)!).push(touch);
  for (const list of byWord.values()) {
    list.forEach((first, index) => {
      let isDirect = true;
      for (const second of list.slice(index + 1)) {
        if (first.thread !== second.thread && (first.isWrite || second.isWrite)) {
          contested.add(first).add(second);
          if (isDirect && second.call.start < first.call.end) decisive.add(first).add(second);
        }
        isDirect &&= !second.isWrite;
      }
    });
  }
  return { contested, decisive };
}
