// Random expressions of each type, over the variables in scope.

export const TYPES = {
  number: "number",
  boolean: "boolean",
  string: "string",
  maybe: "number | undefined",
  node: "Node",
  link: "Node | null",
  cell: "AtomicRef<Node | null>",
  value: "Value",
  pair: "[Node | null, Node | null]",
};

const LITERALS = [
  "0",
  "1",
  "2",
  "3",
  "7",
  "31",
  "(-1)",
  "(-0)",
  "0.5",
  "1073741824",
  "2147483647",
  "4294967296",
  "NaN",
];
const OPERATORS = ["+", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", ">>>"];

export class Expressions {
  /** Each is `{ name, type, mutable }`. */
  scope = [];
  /** The methods that may be called: `{ name, parameters, result }`. */
  methods = [];

  /** `lax` lets null into types that exclude it, and `cyclic` allows cycles of garbage. */
  constructor(random, { lax, cyclic, constants }) {
    Object.assign(this, { random, lax, cyclic, constants });
  }

  /** A function that names a variable in scope, or false if there is none of the type. */
  variable(type, mustBeMutable = false) {
    const found = this.scope.filter((entry) => entry.type === type && (entry.mutable || !mustBeMutable));
    return found.length > 0 && (() => this.random.pick(found).name);
  }

  of(type, depth) {
    const { random } = this;
    const [variable, target] = [this.variable(type), this.variable(type, true)];
    if (depth <= 0 || random.below(6) === 0) return variable && random.below(5) > 0 ? variable() : this.leaf(type);
    const sub = (other) => this.of(other, depth - 1);
    if (random.below(4) > 0) return this[type](sub);
    const method = this.methods.findLast(({ result }) => result === type);
    return random.oneOf(
      () => `(${sub("boolean")} ? ${sub(type)} : ${sub(type)})`,
      target && (() => `(${target()} = ${sub(type)})`),
      method && (() => `this.${method.name}(${method.parameters.map(sub).join(", ")})`),
      this.lax &&
        type !== "cell" &&
        type !== "pair" &&
        (() => `either<${TYPES[type]}>(${sub("boolean")}, ${sub(type)}, ${sub(type)})`),
    );
  }

  leaf(type) {
    const leaves = {
      number: [...LITERALS, ...this.constants, "this.count.load()"],
      boolean: ["(this.count.load() > 1)", "(this.top.load() === null)"],
      string: ["this.text", "this.text"],
      maybe: ["this.top.load()?.key"],
      node: ["this.fixed", "new Leaf(4)", "new Node(5, this.top.load())"],
      link: ["this.top.load()", "this.top.load()", "this.cells.at(1).load()", "none()"],
      cell: ["this.top", "this.cells.at(1)", "this.fixed.next"],
      value: ["this.any.load()"],
      pair: ["both(this.fixed, this.top.load())"],
    };
    return this.random.pick(leaves[type]);
  }

  /** What may be stored in a cell whose holder is not known. */
  storable(sub) {
    return this.cyclic
      ? sub("link")
      : this.random.oneOf(
          () => `new Leaf(${sub("number")})`,
          () => "null",
        );
  }

  number(sub) {
    const { random } = this;
    const [target, numbers, links] = [this.variable("number", true), this.variable("numbers"), this.variable("links")];
    const binary = () => `(${sub("number")} ${random.pick(OPERATORS)} ${sub("number")})`;
    return random.oneOf(
      binary,
      binary,
      binary,
      () => `(${random.pick(["-", "~"])}(${sub("number")}))`,
      () => `Math.${random.pick(["min", "max", "imul"])}(${sub("number")}, ${sub("number")})`,
      () => `Math.${random.pick(["abs", "floor", "round", "clz32"])}(${sub("number")})`,
      () => `${sub("node")}.${random.pick(["key", "weight", "hits.add(3)", "tagged.load()[1]"])}`,
      () => `${sub("node")}.score(${sub("number")})`,
      () => `(${sub("maybe")} ?? ${sub("number")})`,
      () => `(${sub("link")}?.key ?? 6)`,
      () => `note(${sub("number")})`,
      () => `length(${sub("link")})`,
      () => `digest(${sub("value")})`,
      () => `${sub("string")}.charCodeAt(${sub("number")})`,
      () => `this.count.${random.pick(["add", "exchange"])}(${sub("number")})`,
      random.below(4) === 0 && (() => `${sub("link")}!.key`),
      target && (() => `(${target()}${random.pick(["++", "--"])})`),
      target && (() => `(${target()} ${random.pick(OPERATORS)}= ${sub("number")})`),
      numbers && (() => `${numbers()}.${random.pick(["push", "unshift", "indexOf"])}(${sub("number")})`),
      links && (() => `${links()}.${random.pick(["push", "unshift", "indexOf"])}(${sub("link")})`),
    );
  }

  boolean(sub) {
    const { random } = this;
    const equality = () => random.pick(["===", "!=="]);
    return random.oneOf(
      () => `(${sub("number")} ${random.pick(["<", "<=", ">", ">="])} ${sub("number")})`,
      () => `((${sub("number")} & 3) ${equality()} ${sub("number")})`,
      () => `(${sub("boolean")} ${random.pick(["&&", "||"])} ${sub("boolean")})`,
      () => `(${sub("boolean")} ${random.pick(["&&", "||"])} ${sub("boolean")})`,
      () => `!${sub("boolean")}`,
      () => `!${sub("cell")}.load()`,
      () => `(${sub("cell")}.load() ${equality()} ${sub("link")})`,
      () => `(this.any.load() ${equality()} ${sub("value")})`,
      () => `(${sub("link")} instanceof Leaf)`,
      () => `(${sub("string")} < ${sub("string")})`,
      () => `${sub("cell")}.compareAndSet(${sub("link")}, ${this.storable(sub)})`,
      () => `this.top.compareAndSet(${sub("link")}, ${sub("link")})`,
      () => `this.any.compareAndSet(${sub("value")}, ${sub("value")})`,
      () =>
        `${sub("node")}.tagged.compareAndSet(${sub("link")}, ${random.below(2)}, ${this.storable(sub)}, ${sub("number")} & 3)`,
    );
  }

  string(sub) {
    return this.random.oneOf(
      () => `\`\${${sub("number")}}\``,
      () => `(${sub("string")} + "\\ud800x").slice(-5)`,
      () => `String(typeof ${sub("value")})`,
    );
  }

  maybe(sub) {
    const numbers = this.variable("numbers");
    return this.random.oneOf(
      () => `${sub("link")}?.key`,
      () => `${sub("link")}?.next.load()?.score(${sub("number")})`,
      numbers && (() => `${numbers()}.${this.random.pick(["pop", "shift"])}()`),
      numbers && (() => `${numbers()}[${sub("number")} & 3]`),
    );
  }

  node(sub) {
    return this.random.oneOf(
      () => `new Node(${sub("number")}, ${sub("link")})`,
      () => `new Leaf(${sub("number")})`,
      () => `(${sub("cell")}.load() ?? ${sub("node")})`,
      () => `(${sub("node")}.step() || ${sub("node")})`,
      this.lax && this.random.below(3) === 0 && (() => `${sub("link")}!`),
    );
  }

  link(sub) {
    const links = this.variable("links");
    return this.random.oneOf(
      () => sub("node"),
      () => `${sub("cell")}.load()`,
      () => `${sub("cell")}.exchange(${this.storable(sub)})`,
      () => `this.top.exchange(${sub("link")})`,
      () => `${sub("node")}.${this.random.pick(["below", "side", "step()", "tagged.load()[0]"])}`,
      () => `(${sub("link")}?.${this.random.pick(["below", "next.load()", "step()"])} ?? none())`,
      () => `${sub("pair")}[${this.random.below(2)}]`,
      links && (() => `(${links()}.${this.random.pick(["pop()", "shift()", "at(-1)"])} ?? none())`),
    );
  }

  cell(sub) {
    return this.random.oneOf(
      () => `${sub("node")}.next`,
      () => `(${sub("link")}?.next ?? ${sub("cell")})`,
      () => `this.cells.at(${sub("number")} & ${this.random.pick([1, 1, 1, 3])})`,
      () => `new AtomicRef<Node | null>(${sub("link")})`,
    );
  }

  value(sub) {
    return `this.any.exchange(${sub(this.random.pick(["number", "boolean", "string", "maybe", "link"]))})`;
  }

  pair(sub) {
    return `both(${sub("link")}, ${sub("link")})`;
  }
}
