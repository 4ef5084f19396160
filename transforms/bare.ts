// Bare locals: the scheme protects a whole operation at once, or frees nothing.

import { mapFunctions } from "../src/ir/calls.js";
import type { Func } from "../src/ir/ir.js";
import { rewrite } from "../src/ir/walk.js";
import { direct, scheme } from "./calls.js";

export function leaveLocalsBare(functions: Func[]): Func[] {
  return mapFunctions(functions, (func) => ({
    ...func,
    body: rewrite(func.body, (statement) => (statement.kind === "heap" ? direct(statement) : [statement])),
  }));
}

export function coverByEpoch(functions: Func[]): Func[] {
  return mapFunctions(leaveLocalsBare(functions), (func) =>
    func.entry
      ? { ...func, prologue: [...func.prologue, scheme("enter", [])], cleanup: [...func.cleanup, scheme("leave", [])] }
      : func,
  );
}
