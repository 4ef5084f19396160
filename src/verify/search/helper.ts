// The other side of crew.ts.

import { on } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import { InputError } from "../../diagnostics/diagnostic.js";
import { Clock } from "../clock.js";
import { loadModel } from "../subject/model.js";
import { type Briefing, type Reply, takeTurn, type Task } from "./crew.js";
import { Explorer } from "./explorer.js";

const reply = (message: Reply): void => parentPort!.postMessage(message);

try {
  const { options, model, settings, started } = workerData as Briefing;
  const clock = new Clock(started, settings.seconds);
  const explorer = new Explorer({ ...options, model: model && loadModel(...model) }, settings, clock);
  for await (const [task] of on(parentPort!, "message"))
    while (takeTurn(explorer, task as Task, (result) => reply({ result })));
} catch (error) {
  reply({ error: error as Error, isInput: error instanceof InputError });
}
