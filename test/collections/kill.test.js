// Workers are terminated wherever they happen to be, on both engines. The TypeScript engine can stop between any two
// steps that have a call or a loop between them; verify.test.js kills at every write.
import { createHeap, revoke, share } from "ungc";
import * as collections from "ungc/collections";
import { expect, test } from "vitest";
import { seededRandom } from "../support/threads.js";
import { KINDS, liveBytes } from "./kinds.js";
import { start } from "./workers.js";

const KILLS = Number(process.env.UNGC_KILLS ?? 16);

test("killed workers stop nobody, leave the contents consistent, and give their memory back", async () => {
  const heap = createHeap({ capacity: 1 << 27 });
  const all = heap.create(collections.SharedMap);
  const named = Object.fromEntries(Object.keys(KINDS).map((name) => [name, heap.create(collections[name])]));
  for (const [name, collection] of Object.entries(named)) all.set(name, collection);
  const [token, empty, random] = [share(all), liveBytes(heap), seededRandom(7)];

  const survivor = start("churn", token, 0, "js");
  const victims = [];
  for (let id = 1; id <= KILLS; id += 2) {
    const pair = [start("churn", token, id, "js"), start("churn", token, id + 1, "wasm")];
    victims.push(...pair);
    await Promise.all(pair.map((victim) => victim.reach(1 + random(300)).then(victim.kill)));
    await survivor.reach(survivor.steps() + 10);
  }
  const taken = await survivor.finish();
  const steps = [survivor, ...victims].map((worker) => worker.steps());
  const total = steps.reduce((sum, count) => sum + count);

  for (const map of [named.SharedMap, named.SharedSortedMap]) {
    expect(map.get("steps")).toBeGreaterThanOrEqual(total);
    expect(map.get("steps")).toBeLessThanOrEqual(total + KILLS);
    map.delete("steps");
    for (const [key, value] of map) expect(value).toMatch(new RegExp(`^${key} of \\d+$`));
  }
  for (const keyed of [named.SharedMap, named.SharedSortedMap, named.SharedSet]) {
    const keys = [...keyed.keys()];
    expect(Math.abs(keyed.size - keys.length)).toBeLessThanOrEqual(KILLS);
    expect(keys.filter((key) => !keyed.delete(key) || keyed.has(key))).toEqual([]);
    expect([...keyed]).toEqual([]);
  }
  for (const [name, items] of Object.entries(taken)) {
    const collection = named[name];
    const [listed, { size }] = [[...collection], collection];
    const left = listed.map(() => KINDS[name].remove(collection));
    expect(KINDS[name].remove(collection)).toBeUndefined();
    expect(left).toEqual(name === "SharedStack" ? listed.toReversed() : listed);
    expect(Math.abs(size - left.length)).toBeLessThanOrEqual(name === "SharedPriorityQueue" ? KILLS : 0);
    const seen = [...items, ...left];
    expect(new Set(seen).size).toBe(seen.length);
    expect(seen.filter((item) => !(item % 1e7 <= steps[Math.floor(item / 1e7)]))).toEqual([]);
    if (name !== "SharedQueue") continue;
    const latest = [];
    const isOvertaken = (item) => latest[Math.floor(item / 1e7)] > (latest[Math.floor(item / 1e7)] = item);
    expect(seen.filter(isOvertaken)).toEqual([]);
  }

  expect(liveBytes(heap) - empty).toBeLessThan(4000 + 200 * KILLS);
  expect(heap.stats().threads).toBe(1);
  for (const collection of Object.values(named)) collection.clear();
  expect(liveBytes(heap)).toBe(empty);
  revoke(token);
});
