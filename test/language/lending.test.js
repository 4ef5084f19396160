import { expect, test } from "vitest";
import { build, ENGINES, inline } from "../support/programs.js";

const sources = inline({
  "lent.ts": `
    import { AtomicRef, Shared } from "ungc";
    class Item extends Shared { readonly weight = 3; }
    function spoil<T>(cell: AtomicRef<T>, value: unknown): void { cell.store(value as T); }
    export class Holder extends Shared {
      private readonly item = new AtomicRef(new Item());
      private readonly count = new AtomicRef(1);
      isNull(value: unknown): boolean { spoil(this.item, value); return this.item.load() === null; }
      weigh(value: unknown): number { spoil(this.item, value); return this.item.load().weight; }
      recount(value: unknown): number { spoil(this.count, value); return this.count.load(); }
    }`,
});

test.each(ENGINES)("what generic code stores in a typed cell by an assertion is checked, on %s", async (engine) => {
  const holder = new (await (await build(sources, "free-access", { draft: true })).load("lent", engine)).Holder();
  expect([holder.isNull(null), holder.recount(0.5)]).toEqual([true, 0.5]);
  for (const wrong of [null, -5, "text"]) expect(() => holder.weigh(wrong)).toThrow(TypeError);
  for (const wrong of [null, "text"]) expect(() => holder.recount(wrong)).toThrow(TypeError);
});
