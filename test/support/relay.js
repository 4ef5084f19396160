// A thread that is attached to no heap, and runs workers one at a time on a token that it only passes on.

import { once } from "node:events";
import { parentPort, Worker, workerData } from "node:worker_threads";
import { attach, createHeap, share } from "ungc";
import { SharedMap } from "ungc/collections";

const { role, token, removeListeners } = workerData;

if (role === "maker") parentPort.postMessage(share(createHeap({ capacity: 1 << 20, maxThreads: 2 }).create(SharedMap)));
else if (role === "job") parentPort.postMessage(attach(SharedMap, token).increment("jobs"));
else {
  if (removeListeners) process.removeAllListeners();
  const run = async (data) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: data });
    await new Promise(process.nextTick);
    if (removeListeners) worker.removeAllListeners("exit");
    const [[answer]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
    return answer;
  };
  const made = await run({ role: "maker" });
  const counts = [];
  for (let job = 0; job < 4; job++) counts.push(await run({ role: "job", token: made }));
  parentPort.postMessage(counts);
}
