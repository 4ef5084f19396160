// npm run fuzz -- --programs 2000 [--first-batch 0] [--batch-size 50] [--scheme NAME]

import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { once } from "node:events";

if (isMainThread) {
  const { values } = parseArgs({
    options: {
      programs: { type: "string", default: "200" },
      "first-batch": { type: "string", default: "0" },
      "batch-size": { type: "string", default: "50" },
      scheme: { type: "string", multiple: true },
    },
  });
  const [wanted, first, most] = [values.programs, values["first-batch"], values["batch-size"]].map(Number);
  if (![wanted - 1, first, most - 1].every((value) => Number.isInteger(value) && value >= 0) || most > 500)
    throw new RangeError("--programs, --first-batch and --batch-size (at most 500) take whole numbers");
  let [done, failures] = [0, 0];
  for (let batch = first; done < wanted; batch++) {
    // Loaded modules are never freed, so each batch gets a thread of its own.
    const job = { batch, size: Math.min(most, wanted - done), names: values.scheme };
    const worker = new Worker(new URL(import.meta.url), { workerData: job });
    const [{ programs, problems }] = await once(worker, "message");
    await worker.terminate();
    done += programs;
    failures += problems.length;
    console.log([...problems, `batch ${batch}: ${done} programs, ${failures} differences so far`].join("\n"));
  }
  process.exitCode = failures === 0 ? 0 : 1;
} else {
  const [{ runBatch }, { schemeNamed }] = [
    await import("./batch.js"),
    await import("../../dist/transforms/schemes.js"),
  ];
  parentPort.postMessage(
    await runBatch(workerData.batch, workerData.size, { schemes: workerData.names?.map(schemeNamed) }),
  );
}
