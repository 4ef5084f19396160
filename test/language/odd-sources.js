// Sources that nobody would write, on which the compiler must still not fail.

import { ts } from "ts-morph";

export const ODD_BODIES = [
  "",
  "for (;;) {}",
  "a: b: c: { break a; }",
  "switch (n) {}",
  "switch (n) { default: }",
  "switch (n) { case 0: let x = 1; break; case 1: x = 2; return x; }",
  `switch (n) { ${Array.from({ length: 300 }, (_, i) => `case ${i}: return ${i};`).join(" ")} }`,
  "try {} finally {}",
  "try { return; } catch {} finally { throw n; }",
  "do { continue; } while (false);",
  "const [] = [n]; const {} = this; const [, ,] = [n];",
  "return void 0, typeof void n, -(-n), +true, ~~n;",
  "return [];",
  "return {};",
  "return (this?.run)(n);",
  "return this.run?.(n);",
  "return super.toString();",
  "return new.target;",
  "return arguments.length;",
  "return import.meta.url;",
  "return String.raw`a${n}`;",
  "return delete (this as { run?: unknown }).run;",
  "return new FixedArray(n, function (i) { return i; }).length;",
  "return new FixedArray(n, () => { throw n; }).length;",
  "return new FixedArray(n, (...all) => 1).length;",
  "return dcas(...([] as unknown as [AtomicRef<1>, AtomicRef<1>, 1, 1, 1, 1]));",
  "return hash(null as never) + (n as never as AtomicInt).load();",
  "const t = [n, 1] as const; return t[n] + t[0.5 as number] + t['0'];",
  "const r = { a: n }; (r as unknown as { b: number }).b = 1; return r.a;",
  "let x: never = n as never; return x;",
  "enum Local { A } return Local.A;",
  "class Local {} return new Local();",
  "return new Subject().run(n), undefined;",
  "return 1e400 + 0x1fffffffffffffffff + 1_0 + .5e-400;",
  "return Math.max() + Math.min(n) + Number() + Math.PI.toFixed().length;",
  "if (false) { const x = n; return x; } while (0) n++; // */ ` ${ //@ungc at 0\n",
  "const list = [n]; for (list[0] of list) break; [...list] = [1];",
  "return globalThis;",
  "return new (class {})();",
];

/** Deletes a statement, or puts an expression, type or statement in the place of another. The syntax stays right. */
export function mutate(text, random) {
  const pools = new Map();
  const collect = (node) => {
    const sort = [ts.isTypeNode, ts.isStatement, ts.isExpression].find((is) => is(node));
    const isName = node.parent?.name === node || node.parent?.label === node;
    if (sort && !isName && ts.findAncestor(node.parent, ts.isClassElement))
      pools.set(sort, [...(pools.get(sort) ?? []), node]);
    node.forEachChild(collect);
  };
  collect(ts.createSourceFile("mutant.ts", text, ts.ScriptTarget.Latest, true));
  const [sort, pool] = random.pick([...pools]);
  const [target, donor] = [random.pick(pool), random.pick(pool).getText()];
  const replacement =
    sort === ts.isStatement ? `{ ${random.pick(["", donor])} }` : sort === ts.isTypeNode ? donor : `(${donor})`;
  const mutant = text.slice(0, target.getStart()) + replacement + text.slice(target.end);
  return ts.createSourceFile("mutant.ts", mutant, ts.ScriptTarget.Latest).parseDiagnostics.length === 0
    ? mutant
    : mutate(text, random);
}
