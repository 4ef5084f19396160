// After `x === 1` TypeScript takes x for a 1, and rejects `x === 2`. This follows its narrowing just closely enough to
// say which comparisons need a cast.

import type { Expression, Statement, Variable } from "../ir/ir.js";

/** Stands for any literal at all. */
const SEVERAL = NaN;

export class Narrowing {
  /** The literal that TypeScript may take each variable for. */
  private literals = new Map<Variable, number>();

  constructor(private readonly folded: Map<Variable, Statement>) {}

  private resolve(expression: Expression): Expression {
    if (expression.kind === "operation")
      return /^(fromInt|mixedOfNumber)$/.test(expression.operator) ? this.resolve(expression.operands[0]) : expression;
    const definition = expression.kind === "variable" ? this.folded.get(expression.variable) : undefined;
    return definition?.kind === "assign" ? this.resolve(definition.value) : expression;
  }

  private literalOf(operand: Expression): number | undefined {
    const expression = this.resolve(operand);
    if (expression.kind === "constant") return Number(expression.value);
    if (expression.kind === "variable") return this.literals.get(expression.variable);
    const areLiterals = (operands: Expression[]): boolean =>
      operands.every((part) => this.literalOf(part) !== undefined);
    return expression.operator === "select" && areLiterals(expression.operands.slice(1)) ? SEVERAL : undefined;
  }

  /** Takes note of an equality test, and says whether TypeScript might reject it. */
  compare(a: Expression, b: Expression): boolean {
    const [first, second] = [a, b].map((operand) => this.literalOf(operand));
    if (first !== undefined && second !== undefined) return first !== second;
    const narrowed = this.resolve(first === undefined ? a : b);
    const literal = first ?? second;
    if (narrowed.kind === "variable" && literal !== undefined) this.literals.set(narrowed.variable, literal);
    return false;
  }

  /** Whether a test narrows nothing where it is false. */
  isPositive(test: Expression): boolean {
    const expression = this.resolve(test);
    if (expression.kind !== "operation") return false;
    const { operator, operands } = expression;
    return /^[if]eq$/.test(operator) || (operator === "either" && operands.every((part) => this.isPositive(part)));
  }

  /** Runs `first` and `second` as two paths from this point, and then knows what either may have narrowed. */
  fork<T>(first: () => T, second: () => T): [T, T] {
    const before = new Map(this.literals);
    const one = first();
    const after = this.literals;
    this.literals = before;
    const other = second();
    for (const [variable, literal] of after)
      this.literals.set(variable, (this.literals.get(variable) ?? literal) === literal ? literal : SEVERAL);
    return [one, other];
  }
}
