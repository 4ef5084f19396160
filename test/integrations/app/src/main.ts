import { once } from "node:events";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { attach, share } from "ungc";
import { failInHostCode, Stack } from "./stack.js";

/** The file and line of the top frame of what an action throws. */
function thrownAt(action: () => void): string | undefined {
  try {
    action();
  } catch (error) {
    return /\w+\.\w+:\d+/.exec((error as Error).stack!.split("\n    at ")[1].replace(/.*[(/]/, ""))?.[0];
  }
}

async function main(): Promise<void> {
  const stack = new Stack();
  const workers = [1, 2].map(() => new Worker(process.argv[1], { workerData: share(stack) }));
  await Promise.all(workers.map((worker) => once(worker, "exit")));
  const result = {
    sum: [...stack.drain()].reduce((a, b) => a + b),
    label: stack.label,
    ownFields: Object.keys(stack).filter((key) => "value" in Object.getOwnPropertyDescriptor(stack, key)!),
    made: Stack.made,
    shared: thrownAt(() => stack.push(-1)),
    host: thrownAt(failInHostCode),
  };
  console.log(JSON.stringify(result));
}

if (isMainThread) void main();
else {
  const stack = attach(Stack, workerData);
  for (let value = 1; value <= 1000; value++) stack.push(value);
  stack.label = 8;
}
