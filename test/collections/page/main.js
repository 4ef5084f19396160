// Puts the library where a test can reach it.
import * as ungc from "ungc";
import * as collections from "ungc/collections";

function startWorker(job, queue) {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  worker.postMessage({ job, token: ungc.share(queue) });
  return worker;
}

Object.assign(globalThis, ungc, collections, { startWorker });
