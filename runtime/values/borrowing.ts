/** Every copy of ungc knows such a callback by it. */
const BORROWS = Symbol.for("ungc.borrows");

export const borrows = (callback: unknown): boolean => typeof callback === "function" && BORROWS in callback;

/**
 * Wraps a callback that shared code will call, so that the typed arrays it gets are views of the heap and not copies.
 * They are valid only until it returns, and it must not write to them.
 */
export function borrowing<A extends unknown[], R>(callback: (...args: A) => R): (...args: A) => R {
  return Object.assign((...args: A) => callback(...args), { [BORROWS]: true });
}
