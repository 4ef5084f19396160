// Programs whose types or literals mislead. Each file is a program of its own, since what one needs is done for the whole of it.

import { join } from "node:path";
import { inspect } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { build, compiler, ENGINES, inline, ROOT, SHARE_OF_SCHEMES, sourcesIn } from "../support/programs.js";
import { comparer, modesOf, suitesIn } from "./differential.js";
import { strictErrors } from "./strict.js";

const FOLDER = "test/fixtures/soundness";
const [host] = sourcesIn("test/fixtures/language").filter(({ path }) => path.endsWith("/host.ts"));
const filesNamed = (...names) => [
  { ...host, path: join(ROOT, FOLDER, "host.ts") },
  ...sourcesIn(FOLDER).filter(({ path }) => names.some((name) => path.endsWith(`/${name}.ts`))),
];
const PROGRAMS = [
  { name: "narrowing", sources: filesNamed("narrowing") },
  { name: "constants", sources: filesNamed("constants", "settings", "fields") },
  { name: "copies", sources: filesNamed("copies") },
];

describe.each(PROGRAMS)("$name", ({ sources }) => {
  describe.each(SHARE_OF_SCHEMES)("under $name", (scheme) => {
    let source, compiled;
    beforeAll(async () => {
      [source, compiled] = [await build(sources), await build(sources, scheme.name, { draft: true })];
    });

    test.each(modesOf(scheme))("match their source on $engine, reclaiming $reclaiming", async (mode) => {
      const { differences } = await comparer(source, compiled, scheme, mode);
      const suites = suitesIn(sources, join(ROOT, FOLDER), 30);
      expect(suites.length).toBeGreaterThan(1);
      for (const suite of suites) expect(await differences(suite)).toEqual([]);
    });

    if (scheme.name === "free-access") test("pass tsc", () => expect(strictErrors([compiled.folder])).toEqual([]));
  });
});

describe.each(SHARE_OF_SCHEMES)("a handle under $name", (scheme) => {
  test.each(ENGINES)("shows the fields that its object has uncompiled, on %s", async (engine) => {
    const { sources } = PROGRAMS[1];
    const builds = [await build(sources), await build(sources, scheme.name, { draft: true })];
    const [expected, actual] = await Promise.all(
      builds.map(async (program) => {
        const thing = new (await program.load("fields", engine)).Thing({ list: [1, "two"] });
        const views = () => [JSON.stringify(thing), inspect(thing, { depth: null }), Object.keys({ ...thing })];
        const [first, second] = [views(), (thing.change(), (thing.y = 7), views())];
        thing.loop();
        return [first, second, inspect(thing, { depth: null })];
      }),
    );
    expect(actual).toEqual(expected);
    expect(actual[2]).toContain("[Circular *1]");
  });
});

describe("the compiler", async () => {
  const { check, compile } = await compiler();
  const program = (host, body = "return 1;") =>
    inline({
      "program.ts": `import { AtomicRef, Shared } from "ungc";\n${host}\nexport class Case extends Shared { run(n: number) { ${body} } }`,
    });

  test.each([
    ["a generic mixin", "const mix = <B extends new (...args: any[]) => object>(Base: B) => class extends Base {};"],
    ["a class that extends what is missing", 'import { Lost } from "./lost.js"; class Host extends Lost {}'],
    ["deep nesting", `export const text = ${Array(900).fill("String(1)").join(" + ")};`],
    ["type errors", "const wrong: string = 1; missing(); const { run } = wrong as never;"],
  ])("builds beside host code with %s", async (_, host) => {
    const { diagnostics, outputs } = await compile(program(host), { target: "ts", draft: true });
    expect([diagnostics, outputs.length]).toEqual([[], 2]);
  });

  test.each([
    "lost(n);",
    "return lost;",
    "return lost.size;",
    "return lost.of(n);",
    "new lost();",
    "return this instanceof lost;",
  ])("names an unresolved import in `%s`", (body) => {
    const { diagnostics } = check(program('import { lost } from "./lost.js";', body));
    expect(diagnostics).toMatchObject([{ code: "unresolved-import", message: expect.stringContaining("./lost.js") }]);
  });

  test("throws if a callback changes a record that is read again", async () => {
    const host =
      "export class Lender extends Shared { lend(use: (it: { n: number }) => void) { const it = { n: 1 }; use(it); return it.n; } }";
    const { Lender } = await (await build(program(host), "free-access", { draft: true })).load("program");
    expect(new Lender().lend(({ n }) => n + 1)).toBe(1);
    expect(() => new Lender().lend((it) => it.n++)).toThrow(/changed a record.*only a copy/);
  });

  const FAMILY = `class Kind extends Shared {
      static make() { return new this(); }
      static has(kind: Kind) { return kind instanceof this; }
    }
    class Sub extends Kind {}`;

  test.each([
    [FAMILY, "return Sub.make() instanceof Sub;", "`this` in a static method"],
    [FAMILY, "return Sub.has(new Kind());", "`this` in a static method"],
    [`${FAMILY} export { Sub };`, "return Kind.make() instanceof Sub;", "`this` in a static method"],
    [
      "class Odd extends Shared { static [Symbol.hasInstance](value: unknown) { return value === 1; } }",
      "const value: unknown = n; return value instanceof Odd;",
      "Symbol.hasInstance",
    ],
    ["", "const it: { a: number; valueOf?: () => Object } = { a: n }; return typeof it.valueOf;", "cannot hold"],
  ])("refuses what would depend on a class or prototype that it does not follow: %#", (host, body, words) => {
    expect(check(program(host, body)).diagnostics).toMatchObject([
      { severity: "error", message: expect.stringContaining(words) },
    ]);
  });

  test("takes `this` in a static method that no subclass is asked for", () => {
    expect(check(program(FAMILY, "return Kind.has(Kind.make()) && Kind.has(new Sub());")).diagnostics).toEqual([]);
  });

  test("does not pretend to delete a handle's field", async () => {
    const host = 'export class Note extends Shared { text?: string = "kept"; }';
    const { Note } = await (await build(program(host), "free-access", { draft: true })).load("program");
    const note = new Note();
    expect(() => delete note.text).toThrow(TypeError);
    expect({ ...note }).toEqual({ text: "kept" });
  });

  const withCallbacks = (body) =>
    program(`
      /** @host */ function note(n: number) { console.log(n); }
      function first(list: readonly number[]) { return list[0]; }
      function firstAfter(list: readonly number[], poke: () => void) { poke(); return list[0]; }
      export class Asker extends Shared {
        private get noisy() { note(1); return 1; }
        private quiet(n: number) { return n + 1; }
        private loud(n: number) { return n + this.noisy; }
        ask(make: () => number[], poke: (n?: number) => void) { ${body} }
      }`);

  test.each([
    "const list = make(); poke(); return list[0];",
    "const list = make(), other = make(); return list[0] + other[0];",
    "const list = make(); note(1); return list.length;",
    "const list = make(); return this.loud(1) + list[0];",
    "const list = make(); for (let i = 0; i < 2; i++) poke(list[i]);",
    "for (const item of make()) poke(item);",
    "return firstAfter(make(), poke);",
    "return make()[this.noisy];",
    "const list = make(), alias = list; poke(); return alias[0];",
    "return make();",
  ])("refuses a callback's array that the host could change before it is read: %s", (body) => {
    expect(check(withCallbacks(body)).diagnostics.map(({ code }) => code)).toContain("kept-result");
  });

  test.each([
    "const list = make(); poke(list[0] + list[1]);",
    "const list = make().slice(); poke(); return list[0];",
    "for (const item of [...make()]) poke(item);",
    "const list = make(); return this.quiet(list[0]) + Math.abs(first(list));",
    "for (let i = 0; i < 2; i++) { const list = make(); poke(list[i]); }",
    "const [a, b] = make(); poke(); return a + b;",
    "let sum = 0; for (const item of make()) sum += this.quiet(item); return sum;",
  ])("takes one that is used up first: %s", (body) => {
    expect(check(withCallbacks(body)).diagnostics).toEqual([]);
  });

  const hostCallsIn = async (sources) => {
    const { Case } = await (await build(sources, "free-access", { draft: true })).load("program");
    const subject = new Case();
    const { arena } = subject[Symbol.for("ungc.handle")];
    const { callHost } = arena;
    let calls = 0;
    arena.callHost = (site) => (calls++, callHost.call(arena, site));
    for (let turn = 0; turn < 10; turn++) subject.run(turn);
    return calls;
  };

  test("has a thread read a computed constant once", async () => {
    const host = 'const SIZE = Number("4"), TABLE = [3, 1].sort(), OPTIONS = { a: 1, ...{ a: 2 } };';
    expect(await hostCallsIn(program(host, "return SIZE * SIZE + TABLE[n & 1] + OPTIONS.a;"))).toBe(3);
  });

  test("does not leave numbers to the host because they might have been something else", async () => {
    const host = "class Cell extends Shared { content: number | string = 1; }";
    const body =
      'const cell = new Cell(); return typeof cell.content === "number" ? -cell.content + cell.content * n : 0;';
    expect(await hostCallsIn(program(host, body))).toBe(0);
  });
});
