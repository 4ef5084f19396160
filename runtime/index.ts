export { AtomicInt, AtomicRef, AtomicTaggedRef, AtomicWeakRef, dcas, FixedArray, type WaitResult } from "./cells.js";
export { compare, hash, type Key } from "./keys.js";
export { Shared } from "./shared.js";
export const threadIndex = (): number => 0;
