// The collections on one thread, beside what a program that shared nothing would use. side.js describes a side.

import assert from "node:assert/strict";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { Packr } from "msgpackr";
import { SharedMap, SharedQueue } from "ungc/collections";
import { BareMap } from "./bare-map.js";

const BULK_ITEMS = 2 ** 17;

/** Keeps a result alive, so that V8 cannot drop the work that made it. */
const keep = (value) => void (globalThis.kept = value);

const ROUNDS = {
  get(map, keys) {
    let last;
    for (let index = 0; index < keys.length; index++) last = map.get(keys[index]);
    keep(last);
  },
  set(map, keys, values) {
    for (let index = 0; index < keys.length; index++) map.set(keys[index], values[index]);
  },
  churn(map, keys, values) {
    for (let index = 0; index < keys.length; index++) {
      map.delete(keys[index]);
      map.set(keys[index], values[index]);
    }
  },
  iterate(map) {
    let last;
    for (const [, value] of map) last = value;
    keep(last);
  },
};

/** Like a SharedMap, it copies a record in and out. */
class PackedMap {
  #map = new Map();
  #packr = new Packr({ structures: [] });

  get(key) {
    return this.#packr.unpack(this.#map.get(key));
  }

  set(key, value) {
    this.#map.set(key, this.#packr.pack(value));
  }
}

const onMaps = (round, keyKind, valueKind, Rival = Map) =>
  [() => new SharedMap(), () => new Rival(), () => new BareMap({ kind: valueKind })].map((make) => ({
    open(data) {
      const [map, keys, values] = [make(), data(keyKind), data(valueKind)];
      ROUNDS.set(map, keys, values);
      keys.forEach((key, index) => assert.deepEqual(map.get(key), values[index]));
      return () => (round(map, keys, values), keys.length);
    },
  }));

function portQueue() {
  const { port1, port2 } = new MessageChannel();
  return { push: (value) => port1.postMessage(value), shift: () => receiveMessageOnPort(port2).message };
}

const onQueues = (kind) =>
  [() => new SharedQueue(), portQueue].map((make) => ({
    open(data) {
      const [queue, values] = [make(), data(kind).slice(0, 5000)];
      return () => {
        let last;
        for (let index = 0; index < values.length; index++) {
          queue.push(values[index]);
          last = queue.shift();
        }
        assert.deepEqual(last, values.at(-1));
        return values.length;
      };
    },
  }));

const onBulk = [(map, array) => map.set(1, array).get(1), (_, array) => structuredClone(structuredClone(array))].map(
  (copyTwice) => ({
    open() {
      const [map, array] = [new SharedMap(), Float64Array.from({ length: BULK_ITEMS }, (_, index) => Math.sqrt(index))];
      assert.deepEqual(copyTwice(map, array), array);
      return () => (keep(copyTwice(map, array)), 1);
    },
  }),
);

/** Ours, theirs and, where rows.js asks for it, the bare parts. */
export const SIDES = {
  "get-number": onMaps(ROUNDS.get, "number", "number"),
  "churn-number": onMaps(ROUNDS.churn, "number", "number"),
  "get-by-string": onMaps(ROUNDS.get, "key", "number"),
  "get-text": onMaps(ROUNDS.get, "key", "text"),
  "set-text": onMaps(ROUNDS.set, "key", "text"),
  iterate: onMaps(ROUNDS.iterate, "number", "number"),
  "get-record": onMaps(ROUNDS.get, "key", "record", PackedMap),
  "set-record": onMaps(ROUNDS.set, "key", "record", PackedMap),
  "queue-number": onQueues("number"),
  "queue-record": onQueues("record"),
  bulk: onBulk,
};
