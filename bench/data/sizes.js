// What the collections take: bytes for an entry, time to load, and room in a bundle.

import { execFileSync } from "node:child_process";
import { gzipSync } from "node:zlib";
import { createHeap } from "ungc";
import { SharedMap } from "ungc/collections";
import { median } from "../statistics.js";
import { bundleOf } from "./bundle.js";
import { dataOf } from "./sets.js";

const ENTRIES = 100_000;
const LOADS = 7;

function bytesForEach(keyKind, valueKind) {
  const heap = createHeap();
  const map = heap.create(SharedMap);
  const [keys, values] = [keyKind, valueKind].map(dataOf("plain", ENTRIES));
  keys.forEach((key, index) => map.set(key, values[index]));
  heap.collect();
  return heap.stats().bytes / map.size;
}

function loadMilliseconds() {
  const script = `const start = performance.now(); await import("ungc/collections"); console.log(performance.now() - start)`;
  const options = { cwd: new URL("../..", import.meta.url), encoding: "utf8" };
  return parseFloat(execFileSync(process.execPath, ["--input-type=module", "-e", script], options));
}

console.log(
  JSON.stringify({
    numberEntry: bytesForEach("number", "number"),
    textEntry: bytesForEach("key", "text"),
    recordEntry: bytesForEach("key", "record"),
    load: median(Array.from({ length: LOADS }, loadMilliseconds)),
    bundle: gzipSync((await bundleOf("SharedMap")).code).length / 1000,
  }),
);
