// Module constants whose values are not what their literals or types suggest.

/** Each gives its declarations, and expressions that read numbers from them. */
const SORTS = [
  (a, b) => [`const LITERAL = ${a} + ${b}, PLAIN = { size: ${a} };`, ["LITERAL", "PLAIN.size"]],
  (a, b) => [`const COMPUTED = Number("${a}") * ${b};`, ["COMPUTED"]],
  (a, b) => [`const SMALL = { size: ${a} }, LARGE: typeof SMALL = { size: ${b} };`, ["SMALL.size", "LARGE.size"]],
  (a, b) => [
    `const overrides: Record<string, number> = JSON.parse('{"size":${b}}'), OPTIONS = { size: ${a}, ...overrides };`,
    ["OPTIONS.size"],
  ],
  (a, b) => [
    `class Base { static readonly SIZE: number = ${a}; }\nclass Derived extends Base { static override readonly SIZE: number = ${b}; }\nconst Alias: typeof Base = Derived;`,
    ["Base.SIZE", "Alias.SIZE"],
  ],
  (a, b) => [
    `const TABLE = [${a}, 1];\nTABLE.forEach((value, index, all) => { all[index] = value + ${b}; });\nTABLE["push"](7);`,
    ["TABLE[0]", "TABLE.length"],
  ],
];

export function moduleConstants(random) {
  const chosen = new Set([random.pick(SORTS), random.pick(SORTS)]);
  const made = [...chosen].map((make) => make(random.below(4), 4 + random.below(4)));
  return { declarations: made.map(([text]) => text).join("\n"), reads: made.flatMap(([, reads]) => reads) };
}
