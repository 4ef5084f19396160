// Why the checker passes these mutants. The verdicts are model-labelled, from reading the code: `--all` tries them.

const because = (reason, file, ...ids) => Object.fromEntries(ids.map((id) => [`${file} ${id}`, reason]));

const HINT = "the pointer is only a hint: one that lags or moves back is brought on by the next call";
const REUSE = "the re-read guards against a node's reuse, which a collector rules out";
const INDEPENDENT = "the order of these two accesses cannot be seen";
const TIDYING = "it only unlinks sooner what the next search would";
const MEMORY = "it only lets go of memory sooner";
const SPEED = "it changes speed or sizing, and no result";

export const HARMLESS = {
  ...because(
    "a slot with a stale or lost offer only costs a chance to pair",
    "examples/elimination-stack",
    "collide step 1",
    "collide store 2",
  ),
  ...because(
    HINT,
    "examples/michael-scott-queue",
    "enqueue store 1",
    "enqueue store 3",
    "enqueue step 2",
    "dequeue store 1",
  ),
  ...because(REUSE, "examples/michael-scott-queue", "enqueue reread 1", "dequeue reread 1"),
  ...because(
    "the tail is only a hint, so when it is read does not matter",
    "examples/michael-scott-queue",
    "dequeue swap 1",
    "dequeue swap 2",
  ),
  ...because(HINT, "examples/dglm-queue", "enqueue store 1", "enqueue store 3", "enqueue step 2"),
  ...because(HINT, "examples/dglm-queue", "dequeue reread 2", "dequeue step 1", "dequeue store 2"),
  ...because(REUSE, "examples/dglm-queue", "enqueue reread 1", "dequeue reread 1"),
  ...because(REUSE, "examples/optimistic-queue", "dequeue reread 1", "fixList reread 1"),
  ...because(
    HINT,
    "examples/faa-array-queue",
    "enqueue store 2",
    "enqueue store 4",
    "enqueue step 2",
    "dequeue store 1",
  ),
  ...because(INDEPENDENT, "examples/doubly-linked-queue", "enqueue swap 2"),
  ...because(INDEPENDENT, "examples/snark", "pushRight swap 2", "pushLeft swap 2"),
  ...because(MEMORY, "examples/hat-trick-deque", "pop step 1", "shrink step 1", "shrink step 2"),
  ...because(TIDYING, "examples/harris-list", "remove step 1"),
  ...because(TIDYING, "examples/michael-list", "removeKey step 1"),
  ...because(TIDYING, "examples/split-ordered-hash-table", "remove step 1"),
  ...because(SPEED, "examples/split-ordered-hash-table", "add step 1", "add store 1", "ensureSegment store 1"),
  ...because(TIDYING, "examples/skip-list", "evict step 2", "raise step 2"),
  ...because("the counter never calls it", "examples/llsc", "validate reread 1"),
  ...because(SPEED, "collections/hash-table", "fill step 1", "remove step 4"),
  ...because(MEMORY, "collections/hash-table", "fill step 2", "remove step 3"),
  ...because(SPEED, "collections/segments", "probe step 1", "noteInsertion step 1", "noteInsertion store 1"),
  ...because(MEMORY, "collections/segments", "expire step 1", "sweep step 1"),
  ...because(MEMORY, "collections/moves", "finishMove step 2"),
  ...because(SPEED, "collections/directory", "growAmply step 1", "shrinkIfSparse step 1"),
  ...because(MEMORY, "collections/directory", "shrinkSegment step 1"),
};

const SPUR =
  "one push must stall while four calls cut its node off, and a second must then be interrupted as it mends that";
const FROZEN =
  "an insertion must meet a branch that a removal has just frozen, and then stall through further changes to it";

/** Real bugs that the default settings do not find. */
export const MISSED = {
  ...because(SPUR, "examples/hat-trick-deque", "grow step 1", "unspur store 1"),
  ...because(
    "only `size` shows it, which is not linearizable and so not called",
    "collections/hash-table",
    "insert step 1",
    "remove step 2",
  ),
  ...because(
    "two new keys must have one tag and one slot, and the races do not search for such a pair",
    "collections/segments",
    "claim store 2",
  ),
  ...because(FROZEN, "collections/directory", "makeRoom step 1", "makeRoom store 1"),
  ...because(FROZEN, "collections/branches", "thawed store 1"),
  ...because(
    "a removal must stall while an emptied part is replaced and filled again",
    "collections/directory",
    "shrinkOnce store 1",
    "shrinkSegment store 1",
  ),
  ...because("it is as wrong on one thread, so only a model shows it", "collections/directory", "makeRoom step 2"),
  ...because("it runs only when the heap is full", "collections/directory", "grow step 1"),
};
