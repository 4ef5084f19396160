// What is measured. Every contestant gets the same keys and the same streams of operations.

/** A power of two at a load of about 0.6, which is also what ConcurrentHashMap picks for 10,000 keys. */
const BUCKETS = 16384;

const list = { kind: "list", type: "MichaelList", files: ["examples/michael-list"], args: [], mixes: [50, 90] };

/**
 * A set holds `size` of `2 * size` possible keys. `files` make up its program, and the first one exports `type`.
 * A thread looks at the stop flag once in `batch` steps.
 */
export const STRUCTURES = [
  { ...list, name: "list-128", size: 128, batch: 32 },
  { ...list, name: "list-5000", size: 5000, batch: 1 },
  {
    name: "hash",
    kind: "hash",
    type: "MichaelHashTable",
    files: ["examples/michael-hash-table", "examples/michael-list"],
    args: [BUCKETS],
    size: 10_000,
    batch: 128,
    mixes: [50, 90],
  },
  {
    name: "skip-list",
    kind: "skip-list",
    type: "SkipList",
    files: ["examples/skip-list"],
    args: [14],
    size: 10_000,
    batch: 32,
    mixes: [50, 90],
  },
  {
    name: "tree",
    kind: "tree",
    type: "NatarajanMittalTree",
    files: ["examples/natarajan-mittal-tree"],
    args: [],
    size: 10_000,
    batch: 32,
    mixes: [50],
  },
  {
    name: "queue",
    kind: "queue",
    type: "MichaelScottQueue",
    files: ["examples/michael-scott-queue"],
    args: [],
    size: 1000,
    batch: 64,
    mixes: [0],
  },
];

export const structureNamed = (name) => STRUCTURES.find((structure) => structure.name === name);

/** A structure and a percentage of lookups, such as `hash/90`. */
export const WORKLOADS = STRUCTURES.flatMap((structure) =>
  structure.mixes.map((lookups) => ({
    name: structure.kind === "queue" ? structure.name : `${structure.name}/${lookups}`,
    structure,
    lookups,
  })),
);

/** Marsaglia's 32-bit xorshift. The peers in Java and C++ have the same one, with the same seeds. */
export function nextRandom(x) {
  x ^= x << 13;
  x ^= x >>> 17;
  return x ^ (x << 5);
}

export const seedOf = (thread) => Math.imul(thread + 1, 0x9e3779b9);

/** Without a division. The low 15 bits choose the operation, so a range too wide for the other 17 mixes them all. */
export const keyOf = (x, range) =>
  range <= 0x8000 ? Math.imul(x >>> 15, range) >>> 17 : (((Math.imul(x, 0x9e3779b1) >>> 8) * range) / 2 ** 24) | 0;

/** Spreads indexes over the integers of so many bits, one to one, so that no table hashes them perfectly. */
export function scatter(index, bits = 32) {
  const mask = -1 >>> (32 - bits);
  const x = Math.imul(index + 1, 0x85ebca6b) & mask;
  return Math.imul(x ^ (x >>> 15), 0xc2b2ae35) & mask;
}

/** Distinct keys, in the order in which they go in. */
export function prefillOf({ size }) {
  const keys = new Set();
  for (let x = seedOf(-2); keys.size < size; x = nextRandom(x)) keys.add(keyOf(x, 2 * size));
  return [...keys];
}
