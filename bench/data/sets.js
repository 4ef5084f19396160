// The data. `plain` is what a server with English users holds. `varied` has none of its conveniences: other scripts,
// records of many shapes, and numbers that are far apart.

import { scatter } from "../workloads.js";

/** As a string from the network is: in one piece. */
const flat = (text) => Buffer.from(text).toString();
const tag = (index, letters) => (scatter(index) >>> 0).toString(36).padStart(letters, "0");
const WORDS = ["заказ", "注文番号", "παραγγελία", "commande-été", "طلب", "주문"];
const word = (index) => WORDS[index % WORDS.length];

const order = (index) => ({
  id: index,
  customer: `Customer ${index}`,
  depot: `depot-${index % 89}`,
  total: index / 8,
  paid: index % 4 > 0,
  tags: ["gift", "express"],
  parcel: { width: 30, height: 12 + (index % 7) },
  placed: 1.8e12 + index,
});

const EVENTS = [
  (index) => ({ ...order(index), customer: `${word(index)} ${index}` }),
  (index) => ({ kind: "click", at: 1.8e12 + index, x: index % 1920, y: index % 1080, path: [word(index), "main"] }),
  (index) => ({ kind: "note", author: { id: index, name: word(index + 1) }, text: word(index).repeat(4), seen: null }),
  (index) => ({
    kind: "reading",
    sensor: tag(index, 7),
    values: [index / 3, index % 50, -1],
    [`f${index % 12}`]: true,
  }),
];

const SETS = {
  plain: {
    number: (index, count) => (index * 6007) % count,
    key: (index) => `session:${tag(index, 7)}:${index % 10000}`.padEnd(20, "0"),
    text: (index) => `GET /orders/${index}/lines?page=${index % 11}&sort=date `.padEnd(100, "."),
    record: order,
  },
  varied: {
    number: (index) => (index % 2 === 0 ? scatter(index) : 2 ** 40 + 1_000_003 * index),
    key: (index) => `${word(index)}:${tag(index, 7)}`,
    text: (index) => `${index} `.padEnd(100, `${word(index)} `),
    record: (index) => EVENTS[index % EVENTS.length](index),
  },
};

export const SET_NAMES = Object.keys(SETS);

/** Returns a function from a kind of data to `count` values of it. */
export const dataOf = (name, count) => (kind) =>
  Array.from({ length: count }, (_, index) => {
    const value = SETS[name][kind](index, count);
    return typeof value === "string" ? flat(value) : value;
  });
