import { createHeap, share } from "ungc";
import { SharedMap } from "ungc/collections";
import { plotOn } from "./plot.js";

const element = (id) => document.getElementById(id);
const report = ({ message }) => Object.assign(element("problem"), { hidden: false, textContent: message });
addEventListener("error", report);

const heap = createHeap({ capacity: 128 << 20 });
const [map, totals] = [heap.create(SharedMap), heap.create(SharedMap)];
const tokens = { map: share(map), totals: share(totals) };
const workers = [];
const terminations = [];

function addWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  worker.onerror = report;
  worker.postMessage(tokens);
  workers.push(worker);
}

element("add").onclick = addWorker;
element("terminate").onclick = () => {
  workers.shift()?.terminate();
  terminations.push(performance.now());
};
addWorker();
addWorker();

const plotThroughput = plotOn(element("throughput"), "#2b7de9");
const plotHeap = plotOn(element("heap"), "#1a9e6c");
let last = { now: performance.now(), operations: 0 };

setInterval(() => {
  const [now, operations, { bytes, threads }] = [performance.now(), totals.get("operations") ?? 0, heap.stats()];
  plotThroughput(now, (operations - last.operations) / (now - last.now) / 1000, terminations);
  plotHeap(now, bytes / 1e6, terminations);
  last = { now, operations };
  for (const [id, count] of Object.entries({ workers: workers.length, threads, entries: map.size, operations })) {
    element(id).textContent = count.toLocaleString();
  }
  element("terminate").disabled = workers.length === 0;
}, 250);
