// A plain Map, which only one thread can use.

class MapSet {
  #map;

  constructor(keys) {
    this.#map = new Map(keys.map((key) => [key, true]));
  }

  add(key) {
    const before = this.#map.size;
    return this.#map.set(key, true).size !== before;
  }

  remove(key) {
    return this.#map.delete(key);
  }

  contains(key) {
    return this.#map.has(key);
  }
}

export const create = (keys) => ({ dataFor: () => keys });
export const open = (keys) => new MapSet(keys);
