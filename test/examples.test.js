import fc from "fast-check";
import { createHeap } from "ungc";
import { beforeAll, describe, expect, test } from "vitest";
import { examples } from "./support/examples.js";
import { applyOperations, models } from "./support/models.js";
import { build, ENGINES, SHARE_OF_SCHEMES, sourcesFor } from "./support/programs.js";

describe.each(SHARE_OF_SCHEMES)("under $name", (scheme) => {
  let source, compiled;
  beforeAll(async () => {
    const sources = sourcesFor("examples", scheme, false);
    [source, compiled] = [await build(sources), await build(sources, scheme.name)];
  });

  describe.each(ENGINES)("on %s", (engine) => {
    test.each(examples.filter(({ dcas }) => scheme.dcas || !dcas))(
      "$name matches its source and gives its memory back",
      async (example) => {
        const { file, name, kind, smallArguments, cyclicWhenLive } = example;
        const [Source, Compiled] = [(await source.load(file))[name], (await compiled.load(file, engine))[name]];
        const heap = createHeap({ capacity: 8 << 20 });
        const property = fc.property(models[kind].operations, fc.boolean(), (operations, small) => {
          const args = small ? smallArguments : [];
          const structure = heap.create(Compiled, ...args);
          expect(applyOperations(structure, operations)).toEqual(applyOperations(new Source(...args), operations));
          structure[Symbol.dispose]();
        });
        fc.assert(property, { seed: 2026, numRuns: 15 });
        heap.collect();
        if (scheme.reclaims === "tracing" || (scheme.reclaims === "counts" && !cyclicWhenLive)) {
          expect(heap.stats()).toMatchObject({ objects: 0, bytes: 0 });
        }
      },
    );
  });
});
