// Lets structured code start again in the middle. Checkpoints are numbered in the order of the text, so on the way to
// checkpoint n, whatever comes before it is skipped by one comparison. Code with no checkpoint in it is left as it was.

import { assign, int, op, use, when } from "../src/ir/build.js";
import type { Statement, Variable } from "../src/ir/ir.js";
import { childrenOf, withChildren } from "../src/ir/walk.js";

export interface ResumePoint {
  /** Stands in the body, and is replaced. Never inside a handler. */
  marker: Statement;
  /** Each variable that may change before a restart, with where it is kept. */
  saves: [variable: Variable, copy: Variable][];
  /** Set once the body has been made resumable. */
  number?: number;
}

/** What passing a checkpoint does. */
export const passing = ({ number, saves }: ResumePoint, last: Variable): Statement[] => [
  assign(last, int(number!)),
  ...saves.map(([variable, copy]) => assign(copy, use(variable))),
];

/** `last` is the checkpoint most recently passed. `resume` is the one being looked for, and 0 once it is found. */
export function makeResumable(body: Statement[], points: ResumePoint[], last: Variable, resume: Variable): Statement[] {
  const byMarker = new Map(points.map((point) => [point.marker, point]));
  let count = 0;
  const holdsPoint = (statement: Statement): boolean =>
    byMarker.has(statement) || childrenOf(statement).some((child) => child.some(holdsPoint));

  function convert(list: Statement[]): Statement[] {
    let result: Statement[] = [];
    for (const statement of list) {
      if (!holdsPoint(statement)) {
        result.push(statement);
        continue;
      }
      const first = count + 1;
      const point = byMarker.get(statement);
      const saves = point?.saves ?? [];
      if (point) {
        point.number = ++count;
        result.push(...passing(point, last));
      }
      if (result.length > 0) result = [when(op("ilt", use(resume), int(first)), result)];
      if (point) result.push(assign(resume, int(0)), ...saves.map(([variable, copy]) => assign(variable, use(copy))));
      else result.push(enter(statement, first));
    }
    return result;
  }

  function enter(statement: Statement, first: number): Statement {
    if (statement.kind !== "if") return withChildren(statement, convert);
    const then = convert(statement.then);
    const inThen = count >= first ? op("ile", use(resume), int(count)) : undefined;
    const running = op("ilt", use(resume), int(1));
    const test = inThen ? op("select", running, statement.test, inThen) : op("both", running, statement.test);
    return { ...statement, test, then, else: convert(statement.else) };
  }

  return convert(body);
}
