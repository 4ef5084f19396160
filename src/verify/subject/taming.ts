// Makes uncompiled code fit to be a specification: a call that never returns can be given up, and its random numbers repeat.

import { ts } from "ts-morph";
import { visit } from "../../frontend/source/syntax.js";
import { randomAt } from "../machine/hashing.js";

/** The name under which a loaded file finds `turn`. */
export const TURN = "$turn";

/** Not an Error, so that nobody takes it for one that the code threw. */
const ENDLESS = Symbol("endless");
let left = Infinity;

/** It goes on throwing, so a `catch` inside a loop cannot keep the loop alive. */
export function turn(): void {
  if (--left < 0) throw ENDLESS;
}

/** Runs an action that catches what its code throws. The result is missing if its loops turn more often than the limit. */
export function withinTurns<T>(limit: number, action: () => T): T | undefined {
  left = limit;
  try {
    const result = action();
    return left < 0 ? undefined : result;
  } finally {
    left = Infinity;
  }
}

/** The text, with a call of TURN at the start of the body of each loop that begins at a wanted position. */
export function withTurns(path: string, text: string, isWanted: (position: number) => boolean): string {
  const insertions: [position: number, text: string][] = [];
  visit(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true), (node) => {
    if (!ts.isIterationStatement(node, false) || !isWanted(node.getStart())) return;
    insertions.push([node.statement.getStart(), `{ ${TURN}(); `], [node.statement.end, " }"]);
  });
  return insertions
    .sort(([a], [b]) => b - a)
    .reduce((result, [position, added]) => result.slice(0, position) + added + result.slice(position), text);
}

let draws = 0;

/** For the moment at which a new object is made. */
export const restartChance = (): void => void (draws = 0);
const random = (): number => randomAt(0, draws++);

/** What a loaded file gets for `Math`, and among the exports of `ungc`. */
export const TAME_MATH = Object.create(Math, { random: { value: random } }) as Math;
export const randomSeed = (): number => (random() * 2 ** 32) | 0;
