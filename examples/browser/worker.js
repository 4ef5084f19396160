import { attach, reapable } from "ungc";
import { SharedMap } from "ungc/collections";

const KEYS = Array.from({ length: 100_000 }, (_, index) => `key ${index} ✓`);
const BATCH = 1000;
const TIDE_MILLISECONDS = 5000;

onmessage = async ({ data }) => {
  await reapable();
  const [map, totals] = [attach(SharedMap, data.map), attach(SharedMap, data.totals)];
  // This never returns to the event loop, so `terminate` catches it at work.
  for (;;) {
    // The map fills and drains by turns, and the heap follows.
    const isRising = Math.floor(Date.now() / TIDE_MILLISECONDS) % 2 === 0;
    for (let step = 0; step < BATCH; step += 2) {
      const key = KEYS[Math.floor(Math.random() * KEYS.length)];
      const value = map.get(key);
      if (value !== undefined && value !== key) throw new Error(`${key} held ${value}`);
      if (isRising) map.set(key, key);
      else map.delete(key);
    }
    totals.increment("operations", BATCH);
  }
};
