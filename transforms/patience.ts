// Keeps a long run of reads from starving. Each snapshot sends it back to its last checkpoint, so one that outlasts the
// time between two would never end. Once a function has restarted, it therefore takes a checkpoint every few hundred turns
// of a loop and around each pass over a long string, and calls versions of its read-only callees that keep their own
// progress. Until then it pays next to nothing, and a straight path pays nothing at all.

import { assign, bool, int, kernel, op, temporary, use, when } from "../src/ir/build.js";
import { callGroups, functionsThat, isRecursive, mapFunctions } from "../src/ir/calls.js";
import { graphOf, reachable } from "../src/ir/flow.js";
import type { Expression, Func, Label, Statement, StatementOf, Variable } from "../src/ir/ir.js";
import { flatten, rewrite } from "../src/ir/walk.js";
import { scheme } from "./calls.js";
import { barrier } from "./handlers.js";
import { endsPeriod, rolesIn } from "./periods.js";

/** Whether to end a run of turns, to take a checkpoint in a loop, to call a patient version, or to look at a string's size. */
type Question = "isSpent" | "isTired" | "isPatient" | "hasRestarted";

// Each flag is set just before it is tested, and the setting is replaced once the function's reads have been analysed.
const questions = new WeakMap<Variable, Question>();
const ATTEMPTS: Variable = { name: "attempts", type: "int" };
const TURNS: Variable = { name: "turns", type: "int" };
const patientLabels = new WeakSet<Label>();

/** The kernel's functions that may read the whole of their first operand. */
const SCANS = ["same", "compareKeys", "compareStrings", "compareBigints", "hashKey", "seededKey"];
const isScan = (statement: Statement): statement is StatementOf<"kernel"> =>
  statement.kind === "kernel" && SCANS.includes(statement.name);

function choose(question: Question, then: Statement[], otherwise: Statement[] = []): Statement[] {
  const flag = temporary("bool", question);
  questions.set(flag, question);
  return [assign(flag, bool(false)), when(use(flag), then, otherwise)];
}

const askedBy = (statement: Statement): Question | undefined =>
  statement.kind === "assign" ? questions.get(statement.target) : undefined;
const testedBy = ({ test }: StatementOf<"if">): Question | undefined =>
  test.kind === "variable" ? questions.get(test.variable) : undefined;
const isChoice = (statement: Statement): statement is StatementOf<"if"> =>
  statement.kind === "if" && testedBy(statement) !== undefined;

export const isPatientLoop = (statement: Statement): boolean =>
  statement.kind === "loop" && patientLabels.has(statement.label);

const withRestsInside = (loop: StatementOf<"loop">): Statement => ({
  ...loop,
  body: [...choose("isTired", [barrier()]), ...loop.body],
});

/** The checkpoint goes in a loop of its own, around the first, which stays as fast as code that cannot resume. */
function withRestsAround(loop: StatementOf<"loop">): Statement {
  const [label, rest] = [{ name: "patiently" }, { name: "rest" }];
  patientLabels.add(label);
  const turns = { ...loop, body: [...choose("isSpent", [{ kind: "break", label: rest }]), ...loop.body] };
  const run: Statement = { kind: "block", label: rest, body: [turns, { kind: "break", label }] };
  return { kind: "loop", label, body: [run, barrier()] };
}

/** With its operands published it cannot go stale, and its result is kept. */
const betweenCheckpoints = (statement: Statement): Statement[] => [barrier(), { ...statement }, barrier()];

function scanPatiently(scan: StatementOf<"kernel">): Statement[] {
  const [label, isLong] = [{ name: "scan" }, temporary("bool")];
  const ifLong = [
    kernel("scheme", "isLongText", scan.args.slice(0, 1), [isLong], "fixed"),
    when(use(isLong), [...betweenCheckpoints(scan), { kind: "break", label }]),
  ];
  return [{ kind: "block", label, body: [...choose("hasRestarted", ifLong), scan] }];
}

export function addPatience(functions: Func[]): Func[] {
  const roles = rolesIn(functions);
  const recursive = callGroups(functions).filter(isRecursive).flat();
  const long = functionsThat(functions, (statement) => statement.kind === "loop" || isScan(statement), recursive);
  const versions = new Map<Func, Func>();

  function patientVersion(func: Func): Func {
    if (versions.has(func)) return versions.get(func)!;
    const name = `${func.name}$patiently`;
    const version = { ...func, name, derived: true, cold: true, tuned: false, file: undefined };
    versions.set(func, version);
    return Object.assign(version, { body: patientBody(version) });
  }

  function patientBody({ body, tuned }: Func): Statement[] {
    const graph = graphOf(body);
    const withRests = tuned === undefined ? withRestsInside : withRestsAround;
    const turnsWithoutWriting = (loop: StatementOf<"loop">): boolean =>
      reachable(graph, loop.body.slice(0, 1), (next) => next === loop || endsPeriod(next, roles)).has(loop);
    return rewrite(body, (statement, original) => {
      if (statement.kind === "loop" && turnsWithoutWriting(original as StatementOf<"loop">))
        return [withRests(statement)];
      if (isScan(statement)) return scanPatiently(statement);
      if (statement.kind !== "call" || roles.owns(statement.callee) || !long.has(statement.callee)) return [statement];
      const patiently = roles.borrows(statement.callee)
        ? [{ ...statement, callee: patientVersion(statement.callee) }]
        : betweenCheckpoints(statement);
      return choose("isPatient", patiently, [statement]);
    });
  }

  return mapFunctions(functions, (func) => (roles.owns(func) ? { ...func, body: patientBody(func) } : func));
}

/** The body with every choice made against patience. */
export const withoutPatience = (body: Statement[]): Statement[] =>
  rewrite(body, (statement) => {
    if (askedBy(statement)) return [];
    return isChoice(statement) ? statement.else : [statement];
  });

/** The statements that only a patient run comes to. */
export const onlyIfPatient = (body: Statement[]): Statement[] =>
  flatten(body).flatMap((statement) => {
    if (isPatientLoop(statement)) return (statement as StatementOf<"loop">).body.slice(-1);
    return isChoice(statement) ? flatten(statement.then) : [];
  });

/** For the prologue of a function that is entered by a restart. */
export const afterRestart = (): Statement => assign(ATTEMPTS, int(1));

/** For the body of a loop that turns at each restart. It counts on ATTEMPTS starting as zero. */
export function withPatience(body: Statement[], isPatientVersion: boolean): Statement[] {
  const asked = new Set(flatten(body).flatMap((statement) => askedBy(statement) ?? []));
  if (asked.size === 0) return body;
  const [hasRestarted, hasFailedTwice] = [1, 2].map((count) => op("igt", use(ATTEMPTS), int(count)));
  const mustBePatient: Expression = isPatientVersion ? bool(true) : hasRestarted;
  const rest = (): Statement => scheme("turnsBetweenRests", [], TURNS);
  const countTurn = (): Statement => assign(TURNS, op("isub", use(TURNS), int(1)));
  const isSpent = op("ilt", use(TURNS), int(0));
  const answers: Record<Question, (flag: Variable) => Statement[]> = {
    isSpent: () => [countTurn()],
    isTired: (flag) => [countTurn(), assign(flag, isSpent), when(use(flag), [rest()])],
    isPatient: (flag) => [assign(flag, mustBePatient), when(use(flag), [scheme("isPatient", [], flag)])],
    hasRestarted: (flag) => [assign(flag, mustBePatient)],
  };
  const counted = rewrite(body, (statement) => {
    if (statement.kind === "assign" && askedBy(statement)) return answers[askedBy(statement)!](statement.target);
    if (statement.kind !== "if" || testedBy(statement) !== "isSpent") return [statement];
    return [when(isSpent, [rest(), ...statement.then])];
  });
  const start = [assign(ATTEMPTS, op("select", hasFailedTwice, use(ATTEMPTS), op("iadd", use(ATTEMPTS), int(1))))];
  // A snapshot may cut short any call. Only one that it cuts short twice is too long.
  if (asked.has("isPatient"))
    start.push(when(isPatientVersion ? hasFailedTwice : hasRestarted, [scheme("bePatient", [bool(isPatientVersion)])]));
  if (asked.has("isSpent") || asked.has("isTired"))
    start.push(...(isPatientVersion ? [rest()] : [when(hasRestarted, [rest()], [assign(TURNS, int(0x7fffffff))])]));
  return [...start, ...counted];
}
