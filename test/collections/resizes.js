// Scenarios in which one thread's call resizes a hash map while another thread works on it. They are found by running
// the map, so they follow its tuning, and cannot quietly stop reaching a resize.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build, ROOT, sourcesIn } from "../support/programs.js";
import { SEED, SMALL_MAP } from "./checks.js";

const index = { path: join(ROOT, "index.ts"), text: 'export { SurveyedMap } from "./test/collections/small-map.js";' };
const fixture = { path: join(ROOT, "test/collections/small-map.ts"), text: readFileSync(SMALL_MAP, "utf8") };
const { SurveyedMap } = await (await build([index, fixture, ...sourcesIn("collections")])).load("index");

const KEYS = Array.from({ length: 24 }, (_, key) => key + 1);
/** Deleting one of these kills its slot, where a number leaves that vacant. */
const WORDS = KEYS.map((key) => `k${key}`);
const NEW_KEY = 1000;

/** The calls before the first that changes the key's segment in the way that `isIt` wants, and that call's key. */
function findResize(mostEntries, keys, isIt, between) {
  const calls = [...keys.flatMap((key, at) => [["set", key, at], ...between]), ...keys.map((key) => ["delete", key])];
  const map = new SurveyedMap(SEED, mostEntries);
  for (const [at, [method, key, ...rest]] of calls.entries()) {
    const old = map.segmentOf(key);
    map[method](key, ...rest);
    if (old[1] > 0 && !between.includes(calls[at]) && isIt(old, map.segmentOf(key), map.size)) {
      const stays = keys.find((other) => other !== key && map.has(other));
      return { before: calls.slice(0, at), call: calls[at], key, stays };
    }
  }
  throw new Error("No call resizes the map in this way");
}

function checkOf(mostEntries, keys, isIt, between = []) {
  const { before, call, key, stays = key } = findResize(mostEntries, keys, isIt, between);
  const rivals = [
    [["set", NEW_KEY, 1]],
    [["setIfAbsent", key, -1]],
    [
      ["delete", stays],
      ["set", stays, -1],
    ],
    [
      ["increment", stays],
      ["get", key],
    ],
  ];
  const after = [...keys, NEW_KEY].map((each) => ["get", each]);
  const scenario = rivals.map((rival) => ({ before, threads: [[call], rival], after }));
  return { file: SMALL_MAP, class: "SmallMap", args: [SEED, mostEntries], scenario };
}

const VACANCY = [
  ["set", 0, 0],
  ["delete", 0],
];
const grows = ([, slots], [, now]) => now > slots;
const shrinks = ([, slots], [, now]) => now > 0 && now < slots;

export const RESIZES = {
  "growth beside a vacancy": checkOf(100, KEYS, grows, VACANCY),
  growth: checkOf(100, KEYS.slice(0, 14), grows),
  "growth among strings": checkOf(100, WORDS.slice(0, 14), grows),
  shrink: checkOf(100, KEYS, shrinks),
  "shrink among strings": checkOf(100, WORDS, shrinks),
  split: checkOf(8, KEYS.slice(0, 14), ([depth], [now]) => now > depth),
  collapse: checkOf(8, KEYS, (_, [, slots], size) => slots === 0 && size > 0),
};
