// Counts the words of some files on a Piscina pool. Every worker writes to the same map, so there is nothing to merge.
//
//   node examples/word-count/main.js FILE...

import { Piscina } from "piscina";
import { share } from "ungc";
import { SharedMap } from "ungc/collections";

const files = process.argv.slice(2);
if (files.length === 0) {
  console.error("Usage: node examples/word-count/main.js FILE...");
  process.exit(2);
}

const counts = new SharedMap();
// The token is never revoked: a worker that the pool has dropped may still be starting.
const token = share(counts);
const pool = new Piscina({ filename: new URL("worker.js", import.meta.url).href, workerData: token });
try {
  await Promise.all(files.map((file) => pool.run(file)));
} finally {
  await pool.destroy();
}

const commonest = [...counts].sort(([a, timesA], [b, timesB]) => timesB - timesA || a.localeCompare(b)).slice(0, 10);
console.log(`${counts.size} different words`);
for (const [word, times] of commonest) console.log(`${String(times).padStart(8)} ${word}`);
