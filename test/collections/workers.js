import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { sharedWords } from "../support/threads.js";

/** Starts a job of worker.js on the map of collections behind `token`. */
export function start(job, token, id = 0, engine = "wasm") {
  const progress = sharedWords(2);
  const worker = new Worker(new URL("worker.js", import.meta.url), {
    workerData: { job, token, id, progress },
    env: { ...process.env, UNGC_ENGINE: engine },
  });
  const result = once(worker, "message").then(([value]) => value);
  const exit = once(worker, "exit");
  const steps = () => Atomics.load(progress, 0);
  return {
    id,
    steps,
    result,
    kill: () => worker.terminate(),
    async reach(count) {
      while (steps() < count) await Promise.race([setTimeout(1), result]);
    },
    async finish() {
      Atomics.store(progress, 1, 1);
      await exit;
      return result;
    },
  };
}
