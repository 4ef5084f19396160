// The rows of the real-data table. A row must reach its floor, as a ratio to its rival.

import { SET_NAMES } from "./sets.js";

/** On `varied` data a row may fall this far below its floor. */
export const SLACK = 0.7;

const row = (name, against, floor, rest) => ({
  name,
  against,
  floor,
  threads: 1,
  size: 50_000,
  sets: SET_NAMES,
  ...rest,
});
const shared = (name, against, floor, rest) => row(name, against, floor, { threads: 2, size: 100_000, ...rest });

const againstJava = (kind, against, batch) =>
  [50, 90].map((lookups) =>
    shared(`${kind}/${lookups}`, against, 0.7, {
      lookups,
      structure: { kind, size: 100_000, batch, mixes: [lookups] },
    }),
  );

/** The row also measures bare-map.js. */
const BARE = { hasBare: true };

export const ROWS = [
  row("get-number", "Map", 0.4),
  row("churn-number", "Map", 0.6),
  row("get-by-string", "Map", 0.27, BARE),
  row("get-text", "Map", 0.16, BARE),
  row("set-text", "Map", 0.14, BARE),
  row("iterate", "Map", 0.1),
  row("get-record", "Map and msgpackr", 0.55),
  row("set-record", "Map and msgpackr", 0.6),
  row("queue-number", "MessagePort", 5),
  row("queue-record", "MessagePort", 1.7),
  row("bulk", "structuredClone", 0.7, { sets: ["plain"] }),
  ...againstJava("map", "ConcurrentHashMap", 128),
  ...againstJava("sorted-map", "ConcurrentSkipListMap", 32),
  shared("string-keys/50", "sharedmap", 15, BARE),
  shared("string-keys/90", "sharedmap", 15, BARE),
  shared("read-text", "lmdb", 2, BARE),
  shared("read-record", "lmdb", 2, BARE),
];
