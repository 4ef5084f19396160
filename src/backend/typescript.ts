// The TypeScript back end: explicit IR to functions that people can read. Prettier takes care of the layout.

import { not } from "../ir/build.js";
import type { Expression, Func, Label, Position, Statement, Type, Variable } from "../ir/ir.js";
import { spell } from "../ir/operators.js";
import { flatten, localsOf, operandsOf, statementsOf, targetsOf, usesOf } from "../ir/walk.js";

/** What a function may refer to in the module that it is printed into. */
export interface Surroundings {
  runtime: string;
  scheme: string;
  program: string;
  /** Whether this is the function's own module, where its comments belong and the author's constants are in scope. */
  isHome: boolean;
  /** Module-level names that a local must not hide. */
  isTaken(name: string): boolean;
  /** `Math`, say, or `globalThis.Math` if the module has its own. */
  global(name: string): string;
  callee(func: Func): string;
  constant(name: string, value: number): void;
  /** A line that ties the next statement to the source. */
  mark(position: Position): string;
}

interface Printed {
  text: string;
  /** For `if (…) break`: the label, and the opposite test. */
  exit?: { label: Label; unless: string };
}

const GLOBALS = /\b(Math|Number)(?=[.(])/g;
const RESERVED = new Set([
  "Math",
  "Number",
  "NaN",
  "Infinity",
  "undefined",
  "globalThis",
  "RangeError",
  "TypeError",
  "Error",
]);

/** The variables that an expression always evaluates, in order. */
function unconditionalUses(expression: Expression): Variable[] {
  if (expression.kind !== "operation") return expression.kind === "variable" ? [expression.variable] : [];
  const isLazy = ["select", "both", "either"].includes(expression.operator);
  return expression.operands.slice(0, isLazy ? 1 : undefined).flatMap(unconditionalUses);
}

function constantsIn(expression: Expression): (Expression & { kind: "constant" })[] {
  if (expression.kind === "operation") return expression.operands.flatMap(constantsIn);
  return expression.kind === "constant" ? [expression] : [];
}

class FunctionPrinter {
  private readonly names = new Map<Variable | Label, string>();
  private readonly taken = new Set(RESERVED);
  private readonly reads = new Map<Variable, number>();
  private readonly writes = new Map<Variable, number>();
  /** Temporaries whose one use takes their definition's place. */
  private readonly folded = new Map<Variable, string>();
  private readonly declared = new Set<Variable>();
  private readonly comparedWith = new Map<Variable, unknown>();
  private readonly neededLabels = new Set<Label>();
  private readonly loops: Label[] = [];

  constructor(
    private readonly func: Func,
    private readonly around: Surroundings,
  ) {
    const statements = statementsOf(func);
    const count = (counts: Map<Variable, number>, variable: Variable): void =>
      void counts.set(variable, (counts.get(variable) ?? 0) + 1);
    for (const statement of statements) {
      usesOf(statement).forEach((variable) => count(this.reads, variable));
      targetsOf(statement).forEach((variable) => count(this.writes, variable));
      for (const { alias } of operandsOf(statement).flatMap(constantsIn))
        if (alias) this.taken.add(alias.split(".")[0]);
      if (statement.kind === "throw" && statement.text) this.taken.add(/\w+(?=\()/.exec(statement.text)![0]);
    }
    // The author's names get first pick.
    for (const variable of [...func.parameters, ...localsOf(func)]) if (!variable.temporary) this.nameOf(variable);
  }

  private nameOf(named: Variable | Label): string {
    let name = this.names.get(named);
    if (name !== undefined) return name;
    name = named.name;
    for (let suffix = 2; this.taken.has(name) || this.around.isTaken(name); suffix++) name = `${named.name}${suffix}`;
    this.taken.add(name);
    this.names.set(named, name);
    return name;
  }

  private typeName = (type: Type): string =>
    ({
      int: "number",
      float: "number",
      bool: "boolean",
      ref: `${this.around.runtime}.Ref`,
      mixed: `${this.around.runtime}.Mixed`,
    })[type];

  private expression = (expression: Expression): string => {
    if (expression.kind === "variable") return this.folded.get(expression.variable) ?? this.nameOf(expression.variable);
    if (expression.kind === "constant") {
      const { name, alias, value } = expression;
      if (name) this.around.constant(name, value as number);
      const text = Object.is(value, -0) ? "-0" : String(value).replace(/NaN|Infinity|undefined/, this.around.global);
      return name ?? (this.around.isHome ? alias : undefined) ?? `(${text})`;
    }
    const { operator, operands } = expression;
    const texts = operands.map(this.expression);
    // After `x === 1` TypeScript takes x for a 1, and would reject a later `x === 2`.
    const [variable, other] = operands[0].kind === "variable" ? operands : [operands[1], operands[0]];
    if (/^[if](eq|ne)$/.test(operator) && variable.kind === "variable" && other.kind === "constant" && !other.name) {
      if (!this.comparedWith.has(variable.variable)) this.comparedWith.set(variable.variable, other.value);
      const index = operands.indexOf(variable);
      if (this.comparedWith.get(variable.variable) !== other.value) texts[index] = `(${texts[index]} as number)`;
    }
    const holes = texts.map((_, index) => `\0${index}`);
    return `(${spell(operator, holes, this.around.runtime)
      .replace(GLOBALS, this.around.global)
      .replace(/\0(\d)/g, (_, index: string) => texts[Number(index)])})`;
  };

  /** The right-hand side of a statement that yields values. */
  private valueOf(statement: Statement): string {
    if (statement.kind === "assign") return this.expression(statement.value);
    const args = operandsOf(statement).map(this.expression).join(", ");
    if (statement.kind === "call") return `${this.around.callee(statement.callee)}(${args})`;
    if (statement.kind !== "kernel") throw new Error("The TypeScript back end met a heap operation");
    return `${statement.module === "scheme" ? this.around.scheme : this.around.runtime}.${statement.name}(${args})`;
  }

  /** `rest` is the statement and all that follows it in its block. */
  private assignment(statement: Statement, value: string, rest: Statement[]): string {
    const targets = targetsOf(statement);
    if (targets.every((target) => !this.reads.has(target) && target.temporary)) return `${value};`;
    const below = flatten(rest);
    const isLocal = (target: Variable): boolean =>
      !usesOf(statement).includes(target) &&
      below.flatMap((other) => [...usesOf(other), ...targetsOf(other)]).filter((variable) => variable === target)
        .length ===
        (this.reads.get(target) ?? 0) + this.writes.get(target)!;
    const names = targets.map((target) => this.nameOf(target));
    const [pattern, type] =
      targets.length === 1
        ? [names[0], this.typeName(targets[0].type)]
        : [`[${names.join(", ")}]`, this.resultType(targets.map(({ type }) => type))];
    if (!targets.every(isLocal)) return `${pattern} = ${value};`;
    targets.forEach((target) => this.declared.add(target));
    return `${targets.every((target) => this.writes.get(target) === 1) ? "const" : "let"} ${pattern}: ${type} = ${value};`;
  }

  private resultType(types: Type[]): string {
    return types.length === 0
      ? "void"
      : types.length === 1
        ? this.typeName(types[0])
        : `[${types.map(this.typeName).join(", ")}]`;
  }

  private list(body: Statement[], after: Statement[] = []): Printed[] {
    const printed: Printed[] = [];
    let waiting: { statement: Statement; value: string; index: number }[] = [];
    const mark = ({ at }: Statement): string => (at && this.around.isHome ? `${this.around.mark(at)}\n` : "");
    body.forEach((statement, index) => {
      if (statement.kind === "comment" && !this.around.isHome) return;
      // The newest waiting temporaries fold into this statement, if it evaluates them in the order of their making.
      const order = statement.kind === "try" ? [] : operandsOf(statement).flatMap(unconditionalUses);
      for (let limit = order.length; waiting.length > 0;) {
        const { statement: definition, value } = waiting.at(-1)!;
        const position = order.indexOf(targetsOf(definition)[0]);
        if (position < 0 || position >= limit) break;
        this.folded.set(order[position], value);
        waiting.pop();
        limit = position;
      }
      const [target, another] = targetsOf(statement);
      if (
        target?.temporary &&
        !another &&
        this.reads.get(target) === 1 &&
        this.writes.get(target) === 1 &&
        index + 1 < body.length
      ) {
        waiting.push({ statement, value: this.valueOf(statement), index });
        return;
      }
      for (const held of waiting)
        printed.push({
          text:
            mark(held.statement) + this.assignment(held.statement, held.value, [...body.slice(held.index), ...after]),
        });
      waiting = [];
      const result = this.statement(statement, [...body.slice(index), ...after]);
      printed.push({ ...result, text: (statement.kind === "comment" ? "" : mark(statement)) + result.text });
    });
    for (const held of waiting)
      printed.push({ text: this.assignment(held.statement, held.value, [...body.slice(held.index), ...after]) });
    return printed;
  }

  private braces(printed: Printed[]): string {
    return `{\n${printed.map(({ text }) => `${text}\n`).join("")}}`;
  }

  private labelled(label: Label, text: string): string {
    return this.neededLabels.has(label) ? `${this.nameOf(label)}: ${text}` : text;
  }

  private statement(statement: Statement, rest: Statement[]): Printed {
    switch (statement.kind) {
      case "comment":
        return { text: statement.text };
      case "if": {
        const test = this.expression(statement.test);
        const [only, more] = statement.then;
        const isJump =
          only && !more && statement.else.length === 0 && ["break", "continue", "return", "throw"].includes(only.kind);
        if (isJump) {
          const exit =
            only.kind === "break" ? { label: only.label, unless: this.expression(not(statement.test)) } : undefined;
          return { text: `if (${test}) ${this.statement(only, []).text}`, exit };
        }
        const then = this.braces(this.list(statement.then));
        const otherwise = this.list(statement.else);
        const isChain = otherwise.length === 1 && statement.else.at(-1)!.kind === "if";
        const tail = isChain ? otherwise[0].text.slice(otherwise[0].text.indexOf("if (")) : this.braces(otherwise);
        return { text: `if (${test}) ${then}${otherwise.length > 0 ? ` else ${tail}` : ""}` };
      }
      case "loop": {
        this.loops.push(statement.label);
        const body = this.list(statement.body);
        this.loops.pop();
        const exit = body[0]?.exit;
        const text =
          exit?.label === statement.label
            ? `while (${exit.unless}) ${this.braces(body.slice(1))}`
            : `for (;;) ${this.braces(body)}`;
        return { text: this.labelled(statement.label, text) };
      }
      case "block":
        return { text: this.labelled(statement.label, this.braces(this.list(statement.body))) };
      case "break":
      case "continue":
        if (statement.label === this.loops.at(-1) && statement.label.name !== "restart")
          return { text: `${statement.kind};` };
        this.neededLabels.add(statement.label);
        return { text: `${statement.kind} ${this.nameOf(statement.label)};` };
      case "return": {
        const values = statement.values.map(this.expression);
        return { text: `return ${values.length > 1 ? `[${values.join(", ")}]` : values.join()};` };
      }
      case "throw": {
        const { site, text } = statement;
        const error = text?.replace(/(?<=^new )\w+/, this.around.global);
        return {
          text: error
            ? `throw ${this.around.program}.at(${site}, ${error});`
            : `throw ${this.around.runtime}.raise(${site});`,
        };
      }
      case "try": {
        const error = this.nameOf({ name: "error" });
        const file = { text: `${this.around.runtime}.caught(${this.expression(statement.cell)}, ${error});` };
        return {
          text: `try ${this.braces(this.list(statement.body))} catch (${error}) ${this.braces([file, ...this.list(statement.handler)])}`,
        };
      }
      default:
        return { text: this.assignment(statement, this.valueOf(statement), rest) };
    }
  }

  print(): string {
    const { name, parameters, results, prologue, cleanup } = this.func;
    const last = this.func.body.findLastIndex(({ kind }) => kind !== "comment");
    const isNeedless = (statement: Statement, index: number): boolean =>
      index === last && statement.kind === "return" && results.length === 0;
    const body = this.func.body.filter((statement, index) => !isNeedless(statement, index));
    const head = this.list(prologue, [...body, ...cleanup]);
    const middle = this.list(body);
    const whole =
      cleanup.length === 0
        ? middle
        : [{ text: `try ${this.braces(middle)} finally ${this.braces(this.list(cleanup))}` }];
    const locals = localsOf(this.func).filter(
      (local) => this.names.has(local) && !this.declared.has(local) && !this.folded.has(local),
    );
    const declarations = locals.map((local) => ({
      text: `let ${this.nameOf(local)}: ${this.typeName(local.type)} = ${local.type === "bool" ? "false" : "0"};`,
    }));
    const signature = parameters
      .map((parameter) => `${this.nameOf(parameter)}: ${this.typeName(parameter.type)}`)
      .join(", ");
    return `function ${name}(${signature}): ${this.resultType(results)} ${this.braces([...declarations, ...head, ...whole])}`;
  }
}

export const printFunction = (func: Func, around: Surroundings): string => new FunctionPrinter(func, around).print();
