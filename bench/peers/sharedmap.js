// The sharedmap package. Its keys are strings, which are made beforehand. Its `set` does not say whether the key was
// new, so an update that a first look shows to be needed takes the map's lock, and looks again.

import SharedMap from "sharedmap";

const KEY_UNITS = 6;
const VALUE_UNITS = 2;
const LOCKED = { lockExclusive: true };

class SharedMapSet {
  #map;
  #names;

  constructor(map, range) {
    this.#map = Object.setPrototypeOf(map, SharedMap.prototype);
    this.#names = Array.from({ length: range }, (_, key) => String(key));
  }

  add(key) {
    const map = this.#map;
    const name = this.#names[key];
    if (map.has(name)) return false;
    map.lockExclusive();
    const absent = !map.has(name, LOCKED);
    if (absent) map.set(name, "1", LOCKED);
    map.unlockExclusive();
    return absent;
  }

  remove(key) {
    const map = this.#map;
    const name = this.#names[key];
    if (!map.has(name)) return false;
    map.lockExclusive();
    const present = map.has(name, LOCKED);
    if (present) map.delete(name, LOCKED);
    map.unlockExclusive();
    return present;
  }

  contains(key) {
    return this.#map.has(this.#names[key]);
  }
}

export function create(keys, { structure }) {
  const map = new SharedMap(4 * structure.size, KEY_UNITS, VALUE_UNITS);
  for (const key of keys) map.set(String(key), "1");
  return { dataFor: () => map };
}

export const open = (map, { structure }) => new SharedMapSet(map, 2 * structure.size);
