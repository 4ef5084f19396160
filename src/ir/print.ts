// The IR as text, for whoever works on a pass. UNGC_PRINT_IR in docs/architecture.md says how to get it.

import { reachableFrom } from "./calls.js";
import type { Expression, Func, Label, Statement, Variable } from "./ir.js";
import { childrenOf, operandsOf, targetsOf } from "./walk.js";

class Printer {
  private readonly names = new Map<Variable | Label, string>();
  private readonly counts = new Map<string, number>();

  /** Names need not be unique, so later ones get a number. */
  private name(named: Variable | Label): string {
    if (!this.names.has(named)) {
      const count = (this.counts.get(named.name) ?? 0) + 1;
      this.counts.set(named.name, count);
      this.names.set(named, count === 1 ? named.name : `${named.name}.${count}`);
    }
    return this.names.get(named)!;
  }

  private declare = (variable: Variable): string => `${this.name(variable)}: ${variable.type}`;

  private expression = (expression: Expression): string => {
    if (expression.kind === "variable") return this.name(expression.variable);
    if (expression.kind === "operation") return `${expression.operator}(${this.list(expression.operands)})`;
    return expression.name ?? (Object.is(expression.value, -0) ? "-0" : String(expression.value));
  };

  private list = (expressions: Expression[]): string => expressions.map(this.expression).join(", ");

  private head(statement: Statement): string {
    const operands = this.list(operandsOf(statement));
    switch (statement.kind) {
      case "assign":
        return operands;
      case "call":
        return `call ${statement.callee.name}(${operands})`;
      case "kernel":
        return `${statement.module}.${statement.name}(${operands}) [${statement.effect}]`;
      case "heap":
        return `heap.${statement.operation}(${operands})`;
      case "throw":
        return `throw ${statement.text ?? `site ${statement.site}`}`;
      case "comment":
        return statement.text.replace(/\s+/g, " ");
      default:
        return `${statement.kind} ${"label" in statement ? this.name(statement.label) : operands}`.trimEnd();
    }
  }

  private statement = (statement: Statement): string[] => {
    const targets = targetsOf(statement).map(this.declare).join(", ");
    const [first = [], second = []] = childrenOf(statement);
    const head = `${targets && `${targets} = `}${this.head(statement)}`;
    return [head, ...this.body(first), ...this.part(statement.kind === "if" ? "else" : "catch", second)];
  };

  private body = (body: Statement[]): string[] => body.flatMap(this.statement).map((line) => `  ${line}`);
  private part = (title: string, body: Statement[]): string[] => (body.length > 0 ? [title, ...this.body(body)] : []);

  func({ name, parameters, results, prologue, body, cleanup, entry }: Func): string {
    const heading = `${entry ? "entry" : "function"} ${name}(${parameters.map(this.declare).join(", ")})`;
    const parts = [...this.part("prologue", prologue), ...this.part("body", body), ...this.part("cleanup", cleanup)];
    return [results.length > 0 ? `${heading}: ${results.join(", ")}` : heading, ...parts].join("\n");
  }
}

export const printIr = (func: Func): string => new Printer().func(func);

/** Those of the functions and their callees whose names match. */
export const printMatching = (functions: Func[], pattern: RegExp): string[] =>
  reachableFrom(functions)
    .filter(({ name }) => pattern.test(name))
    .map(printIr);
