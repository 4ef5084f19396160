// Prepares `try` for checkpoints. A throw must not be repeated, so all that may throw into a handler becomes a write, and
// so does entering the handler. The handler moves out of its `catch`, where a restart could not reach it.

import { kernel } from "../src/ir/build.js";
import { graphOf } from "../src/ir/flow.js";
import type { Statement } from "../src/ir/ir.js";
import { rewrite } from "../src/ir/walk.js";
import { endsPeriod, type Roles } from "./periods.js";

/** A write that does nothing. */
export const barrier = (): Statement => kernel("scheme", "barrier", []);

export const isBarrier = (statement: Statement): boolean => statement.kind === "kernel" && statement.name === "barrier";

export function fenceHandlers(
  body: Statement[],
  mayThrow: (statement: Statement) => boolean,
  roles: Roles,
): Statement[] {
  const graph = graphOf(body);
  return rewrite(body, (statement, original) => {
    if (statement.kind !== "try") {
      const exposed = graph.get(original)!.guard && mayThrow(original) && !endsPeriod(original, roles);
      return exposed ? [barrier(), statement] : [statement];
    }
    const label = { name: "attempt" };
    const attempt: Statement = { ...statement, body: [...statement.body, { kind: "break", label }], handler: [] };
    return [{ kind: "block", label, body: [attempt, barrier(), ...statement.handler] }];
  });
}
