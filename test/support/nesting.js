// A line of workers, each started by the one before. The last does a job.

import { once } from "node:events";
import { parentPort, Worker, workerData } from "node:worker_threads";
import "ungc";
import { startWorker } from "./threads.js";

const { depth, input } = workerData;
if (depth === 0) await startWorker().run("call", input);
else await once(new Worker(new URL(import.meta.url), { workerData: { depth: depth - 1, input } }), "message");
parentPort.postMessage("done");
