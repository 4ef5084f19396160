// A SharedMap with string keys, beside the other ways to share one between Node's threads. side.js describes a side.

import looseAssert from "node:assert";
import { open as openDatabase } from "lmdb";
import LockedMap from "sharedmap";
import { attach, share } from "ungc";
import { SharedMap } from "ungc/collections";
import { keyOf, nextRandom, seedOf } from "../workloads.js";
import { BareMap } from "./bare-map.js";

const BATCH = 256;
const KEY_UNITS = 24;
const NUMBER_UNITS = 8;

const ours = {
  create(entries) {
    const map = new SharedMap();
    for (const [key, value] of entries) map.set(key, value);
    return share(map);
  },
  open: (token) => attach(SharedMap, token),
};

/** With room to spare, so that it stays at its best. */
const sharedmap = {
  create(entries) {
    const map = new LockedMap(4 * entries.length, KEY_UNITS, NUMBER_UNITS);
    for (const [key, value] of entries) map.set(key, value);
    return map;
  },
  open: (clone) => Object.setPrototypeOf(clone, LockedMap.prototype),
};

/** The workers find records' shapes in the database, as its manual advises. */
const lmdb = (settings) => ({
  create(entries, folder) {
    const database = openDatabase(folder, { noSync: true, ...settings });
    database.transactionSync(() => entries.forEach(([key, value]) => database.putSync(key, value)));
    return folder;
  },
  open: (folder) => openDatabase(folder, { noSync: true, ...settings }),
});

const bare = {
  create(entries) {
    const kind = { number: "number", string: "text", object: "record" }[typeof entries[0][1]];
    const map = new BareMap({ kind });
    for (const [key, value] of entries) map.set(key, value);
    return { ...map.shared, structures: map.shared.structures.map((keys) => [...keys]) };
  },
  open: (shared) => new BareMap(shared),
};

/** Every key is present. An operation that is not a lookup replaces a value. */
const sidesOf = (rival, valuesOf, lookups) =>
  [ours, rival, bare].map((store) => ({
    create(data, folder) {
      const values = valuesOf(data);
      return store.create(
        data("key").map((key, index) => [key, values[index]]),
        folder,
      );
    },
    open(data, shared, thread) {
      const [map, keys, values] = [store.open(shared), data("key"), valuesOf(data)];
      // The comparison is loose because sharedmap returns a number as a string.
      looseAssert.deepEqual(map.get(keys.at(-1)), values.at(-1));
      const state = Int32Array.of(seedOf(thread));
      return () => {
        let x = state[0];
        for (let step = 0; step < BATCH; step++) {
          x = nextRandom(x);
          const index = keyOf(x, keys.length);
          if (((x & 0x7fff) * 100) >> 15 >= lookups) map.set(keys[index], values[index]);
          else if (map.get(keys[index]) === undefined) throw new Error(`${keys[index]} is missing`);
        }
        state[0] = x;
        return BATCH;
      };
    },
  }));

const counts = (data) => data("key").map((_, index) => index % 1000);

export const SIDES = {
  "string-keys/50": sidesOf(sharedmap, counts, 50),
  "string-keys/90": sidesOf(sharedmap, counts, 90),
  "read-text": sidesOf(lmdb({ encoding: "string" }), (data) => data("text"), 100),
  "read-record": sidesOf(lmdb({ sharedStructuresKey: Symbol.for("shapes") }), (data) => data("record"), 100),
};
