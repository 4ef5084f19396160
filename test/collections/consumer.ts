// Must type-check against the package's declarations.
import { attach, share } from "ungc";
import { SharedMap, SharedQueue, SharedSortedMap, SharedStack } from "ungc/collections";

const map = attach(SharedMap<string, number>, share(new SharedMap<string, number>().set("a", 1)));
for (const [key, value] of map) map.set(key, value + 1);
for (const key of new SharedStack<string>()) map.delete(key);
for await (const amount of new SharedQueue<number>()) map.increment("a", amount);
map.set("b", new SharedSortedMap<string, number>().floor("b")?.[1] ?? 0);
// @ts-expect-error -- the keys are strings
map.get(1);
