// A worker that has a worker of its own do a job.

import { parentPort, workerData } from "node:worker_threads";
import "ungc";
import { startWorker } from "./threads.js";

parentPort.postMessage(await startWorker().run("call", workerData));
