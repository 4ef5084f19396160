// The other side of twin.ts. It answers in the order in which it was asked.

import { on } from "node:events";
import { deserialize } from "node:v8";
import { parentPort } from "node:worker_threads";
import "binaryen";
import { schemeNamed } from "../../transforms/schemes.js";
import { shippedKernel } from "../frontend/kernel.js";
import { makeExecutable, makeTwin } from "../pipeline.js";
import type { TwinReply, TwinRequest } from "./twin.js";
import { emitWasm } from "./wasm.js";

async function answer(request: TwinRequest): Promise<TwinReply> {
  try {
    const scheme = schemeNamed(request.scheme);
    const code = request.draft ? makeExecutable(request, scheme, "wasm") : makeTwin(request, scheme);
    return { binary: await emitWasm(code, !request.draft) };
  } catch (error) {
    return { error };
  }
}

shippedKernel();
for await (const [request] of on(parentPort!, "message"))
  parentPort!.postMessage(await answer(deserialize(request as Uint8Array) as TwinRequest));
