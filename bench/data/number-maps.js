// The adapter that lets throughput/host.js run the maps with number keys, as Jdk.java runs Java's.

import { attach, share } from "ungc";
import { SharedMap, SharedSortedMap } from "ungc/collections";
import { scatter } from "../workloads.js";

const TYPES = { map: SharedMap, "sorted-map": SharedSortedMap };

export function create(keys, { structure, bits }) {
  const map = new TYPES[structure.kind]();
  for (const key of keys) map.set(scatter(key, bits), key);
  const token = share(map);
  return { dataFor: () => token };
}

export function open(token, { structure, bits }) {
  const map = attach(TYPES[structure.kind], token);
  return {
    add: (key) => map.setIfAbsent(scatter(key, bits), key),
    remove: (key) => map.delete(scatter(key, bits)),
    contains: (key) => map.get(scatter(key, bits)) !== undefined,
  };
}
