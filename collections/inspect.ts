// What `console.log` prints in Node, in the style of Map, Set and Array.

export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

export interface InspectOptions {
  depth?: number | null;
  maxArrayLength?: number | null;
}

export type Inspect = (value: unknown, options: InspectOptions) => string;

/** The collections being printed: one may hold itself. */
const open = new Set<object>();

/** `sample` copies up to `limit` items into the built-in whose look the collection borrows. */
export function describe(
  collection: { readonly size: number },
  sample: (limit: number) => Map<unknown, unknown> | Set<unknown> | unknown[],
  depth: number | null,
  options: InspectOptions,
  inspect: Inspect,
): string {
  const name = String(Reflect.get(collection, Symbol.toStringTag));
  if (open.has(collection)) return "[Circular]";
  if (depth !== null && depth < 0) return `[${name}]`;
  open.add(collection);
  try {
    const { size } = collection;
    const limit = options.maxArrayLength ?? Infinity;
    const body = inspect(sample(limit), { ...options, depth }).replace(/^\w+\(\d+\) /, "");
    const hidden = size - limit;
    const more = `... ${hidden} more item${hidden === 1 ? "" : "s"}`;
    return `${name}(${size}) ${hidden > 0 ? body.replace(/(\s+)[}\]]$/, (end, gap) => `,${gap === " " ? gap : "\n  "}${more}${end}`) : body}`;
  } catch (error) {
    // Printing a disposed handle should say so, and not throw.
    if (error instanceof ReferenceError) return `${name} <disposed>`;
    throw error;
  } finally {
    open.delete(collection);
  }
}

export function firstOf<T>(items: Iterable<T>, limit: number): T[] {
  const first: T[] = [];
  for (const item of items) {
    if (first.length >= limit) break;
    first.push(item);
  }
  return first;
}
