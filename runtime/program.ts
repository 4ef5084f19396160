// `ungc/runtime`: what compiled code imports, besides its scheme. It is versioned by contract.ts, and not for users.

import type { Arena } from "./arena.js";
import { wrongType } from "./errors.js";
import { open as openHandle } from "./handles.js";
import { arenaFor as findArena } from "./heap.js";
import { bound } from "./kernel/memory.js";
import { FALSE, NULL, SMALL, TRUE, UNDEFINED } from "./kernel/words.js";

export { intAt } from "./cells.js";
export * from "./kernel/core.js";
export { HANDLE } from "./shared.js";
export { Program } from "./linker.js";

/** An object's address, or any other value as a word. */
export type Ref = number;
/** A value that needs no heap. */
export type Mixed = number | boolean | null | undefined;
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a site's text is checked where the author wrote it
export type Operand = any;

/** Entries are found by name, which options such as `noUncheckedIndexedAccess` in the user's project would object to. */
type WithEntries<F extends (...args: never[]) => object> = (
  ...args: Parameters<F>
) => Omit<ReturnType<F>, "code"> & { code: Operand };

export const open: WithEntries<typeof openHandle> = openHandle;
export const arenaFor: WithEntries<typeof findArena> = findArena;

export function number(value: unknown, label: string): number {
  if (typeof value !== "number") throw wrongType(label, "a number", value);
  return value;
}

export function boolean(value: unknown, label: string): boolean {
  if (typeof value !== "boolean") throw wrongType(label, "a boolean", value);
  return value;
}

/** The word of a value that is not a number. For a number it is negative. */
export function wordOf(value: Mixed): number {
  if (typeof value === "number") return SMALL;
  if (typeof value === "boolean") return value ? TRUE : FALSE;
  return value === null ? NULL : UNDEFINED;
}

export const mixedOf = (word: number): Mixed => (word === NULL ? null : word === UNDEFINED ? undefined : word === TRUE);

/** Keeps an error that shared code has caught, under the cell that stands for it. */
export function caught(cell: number, error: unknown): void {
  (bound() as Arena).hostValues.set(cell, error);
}

/** Calls a site that throws. */
export function raise(site: number): never {
  bound().callHost(site);
  throw new Error("A throwing site returned");
}

/** The body of a member whose types exist only in shared code. */
export function sharedOnly(member: string): never {
  throw new TypeError(`${member} can be used only from shared code: its types cannot cross to the host`);
}
