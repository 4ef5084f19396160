// Statements that narrow a union and then use it. TypeScript is right about some of them, and wrong about the others.

/** For each type that `Value` can be narrowed to: tests that show it, a value of it, and what can then be done. */
const SORTS = {
  number: {
    tests: (x) => [`typeof ${x} === "number"`, `isNumber(${x})`, `${x} === 2`, `!(typeof ${x} !== "number")`],
    sample: "count()",
    uses: (x) => [x, `${x} + 1`, `${x} * 2`, `-${x}`, `half(${x})`, `${x} < 2`, `${x}.toFixed(0)`, `[${x}][0]`],
  },
  string: {
    tests: (x) => [`typeof ${x} === "string"`, `${x} === "ab"`],
    sample: "this.text",
    uses: (x) => [x, `${x}.length`, `${x} + 1`, `${x}.charCodeAt(0)`, `${x}[0]`, `either(true, ${x}, ${x})`],
  },
  node: {
    tests: (x) => [`${x} instanceof Node`, `typeof ${x} === "object" && ${x} !== null`, `${x} instanceof Leaf`],
    sample: "new Node(8, null)",
    uses: (x) => [x, `${x}.key`, `${x}.below`, `${x}.score(1)`, `${x}.bonus?.()`, `${x}.label`, `(${x}.weight = 2)`],
  },
};

/** `program` is the one being generated. Each way gets a fresh name, a sort, and a function that makes a use. */
function waysOf(program) {
  const { random, expression } = program;
  const value = () =>
    `widen(${random.pick(["count()", '"1"', "true", "null", expression("value"), expression("link")])})`;
  const test = (sort, x) => random.pick(SORTS[sort].tests(x));
  /** Where the narrowing is true, the rest of the generator may use the value too. */
  const soundBlock = (x, sort, use) => program.block(() => (program.scope.push({ name: x, type: sort }), use()));
  return [
    (x, sort, use) => `const ${x} = ${value()};\nif (${test(sort, x)}) ${soundBlock(x, sort, use)}`,
    (x, sort, use) => `const ${x} = ${value()}, is${x} = ${test(sort, x)};\nif (is${x}) ${soundBlock(x, sort, use)}`,
    (x, sort, use) => `let ${x} = ${value()};\nif (!(${test(sort, x)})) ${x} = ${SORTS[sort].sample};\n${use()}`,
    (x, sort, use) =>
      `const ${x} = ${value()};\nswitch (typeof ${x}) {\ncase "${sort === "node" ? "object" : sort}": if (!${x}) break; ${use()}\ndefault: record(shown(${x}));\n}`,
    (x, sort, use) =>
      `let ${x} = ${value()};\nfor (let turn = 0; turn < 3 && ${test(sort, x)}; turn++) {\n${use()}\nif (${expression("boolean")}) ${x} = ${value()};\n}`,
    // From here on, TypeScript is misled.
    (x, sort, use) =>
      `let ${x}: Value = ${SORTS[sort].sample};\n${x}: try { if (${expression("boolean")}) break ${x}; throw new Failure(1); } finally { ${x} = ${value()}; }\n${use()}`,
    (x, sort, use) =>
      `let ${x} = ${value()};\nfor (let turn = 0; turn < 3 && ${test(sort, x)}; turn++) {\ntry { if (turn < 2) continue; break; } finally { ${use()} ${x} = ${value()}; }\n}`,
    (x, sort, use) => {
      const field = `${x}.content`;
      return `const ${x} = new Holder(${value()});\nif (${test(sort, field)}) {\n${x}.put(${value()});\n${use(field)}\n}`;
    },
    (x, _, use) => `const ${x} = primitive(${value()});\nif (${x} == 1) ${use(x, "number")}`,
    (x, _, use) =>
      `const ${x} = ${expression("boolean")} ? ${expression("number")} : this.text;\nif (!isPositive(${x})) ${use(x, "string")}`,
    (x, sort, use) =>
      `let ${x}: Value = ${SORTS[sort].sample};\nnew FixedArray(${random.below(2)}, () => (${x} = ${value()}));\n${use()}`,
  ];
}

export function narrowingStatement(program) {
  const { random } = program;
  const [name, chosen] = [program.fresh("union"), random.pick(Object.keys(SORTS))];
  const use = (subject = name, sort = chosen) => {
    const result = random.pick(SORTS[sort].uses(subject));
    const copy = program.fresh("copy");
    return random.oneOf(
      () => `record(shown(${result}));`,
      () => `{ let ${copy} = ${result}; if (count() > 1) ${copy} = ${result}; record(shown(${copy})); }`,
    );
  };
  return random.pick(waysOf(program))(name, chosen, use).replaceAll("count()", "this.count.load()");
}
