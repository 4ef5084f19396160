// Keeps a long run of reads from starving. Each snapshot sends it back to its last checkpoint, so one that outlasts the
// time between two would never end. Once a function has restarted, it therefore takes a checkpoint every few hundred turns
// of a loop, and calls versions of its read-only callees that keep their own progress. Until then it pays next to nothing,
// and a straight path pays nothing at all.

import { assign, bool, int, op, temporary, use, when } from "../src/ir/build.js";
import { callGroups, functionsThat, isRecursive, mapFunctions } from "../src/ir/calls.js";
import { graphOf, reachable } from "../src/ir/flow.js";
import type { Func, Label, Statement, StatementOf, Variable } from "../src/ir/ir.js";
import { flatten, rewrite } from "../src/ir/walk.js";
import { scheme } from "./calls.js";
import { barrier } from "./handlers.js";
import { endsPeriod, rolesIn } from "./periods.js";

// Each is set just before it is tested, and the setting is replaced once the function's reads have been analysed.
const IS_TIRED: Variable = temporary("bool", "isTired");
const IS_PATIENT: Variable = temporary("bool", "isPatient");
const ATTEMPTS: Variable = { name: "attempts", type: "int" };
const TURNS: Variable = { name: "turns", type: "int" };
const patientLabels = new WeakSet<Label>();

const choose = (flag: Variable, then: Statement[], otherwise: Statement[]): Statement[] => [
  assign(flag, bool(false)),
  when(use(flag), then, otherwise),
];

const isFlag = (variable: Variable): boolean => variable === IS_TIRED || variable === IS_PATIENT;
const setsFlag = (statement: Statement): boolean => statement.kind === "assign" && isFlag(statement.target);
const isChoice = (statement: Statement): statement is StatementOf<"if"> =>
  statement.kind === "if" && statement.test.kind === "variable" && isFlag(statement.test.variable);

export const isPatientLoop = (statement: Statement): boolean =>
  statement.kind === "loop" && patientLabels.has(statement.label);

/** The checkpoint goes in a loop of its own, around the first, which stays as fast as code that cannot resume. */
function withRests(loop: StatementOf<"loop">): Statement {
  const [label, rest] = [{ name: "patiently" }, { name: "rest" }];
  patientLabels.add(label);
  const turns = { ...loop, body: [...choose(IS_TIRED, [{ kind: "break", label: rest }], []), ...loop.body] };
  const run: Statement = { kind: "block", label: rest, body: [turns, { kind: "break", label }] };
  return { kind: "loop", label, body: [run, barrier()] };
}

/** Only for functions that nobody reads: they are the ones with `tuned` set either way. */
export function addPatience(functions: Func[]): Func[] {
  if (functions.every(({ tuned }) => tuned === undefined)) return functions;
  const roles = rolesIn(functions);
  const long = functionsThat(functions, ({ kind }) => kind === "loop");
  for (const group of callGroups(functions)) {
    const callsLong = (func: Func): boolean => flatten(func.body).some((s) => s.kind === "call" && long.has(s.callee));
    if (isRecursive(group) || group.some(callsLong)) group.forEach((func) => long.add(func));
  }
  const versions = new Map<Func, Func>();

  function patientVersion(func: Func): Func {
    if (versions.has(func)) return versions.get(func)!;
    const version = { ...func, name: `${func.name}$patiently`, derived: true, cold: true, tuned: false };
    versions.set(func, version);
    return Object.assign(version, { body: patientBody(func) });
  }

  function patientBody({ body }: Func): Statement[] {
    const graph = graphOf(body);
    const turnsWithoutWriting = (loop: StatementOf<"loop">): boolean =>
      reachable(graph, loop.body.slice(0, 1), (next) => next === loop || endsPeriod(next, roles)).has(loop);
    return rewrite(body, (statement, original) => {
      if (statement.kind === "loop" && turnsWithoutWriting(original as StatementOf<"loop">))
        return [withRests(statement)];
      if (statement.kind !== "call" || roles.owns(statement.callee) || !long.has(statement.callee)) return [statement];
      // A callee that reads nothing cannot go stale, and only its result needs keeping.
      const patiently = roles.borrows(statement.callee)
        ? [{ ...statement, callee: patientVersion(statement.callee) }]
        : [barrier(), { ...statement }, barrier()];
      return choose(IS_PATIENT, patiently, [statement]);
    });
  }

  return mapFunctions(functions, (func) => (roles.owns(func) ? { ...func, body: patientBody(func) } : func));
}

/** The body with every choice made against patience. */
export const withoutPatience = (body: Statement[]): Statement[] =>
  rewrite(body, (statement) => {
    if (setsFlag(statement)) return [];
    return isChoice(statement) ? statement.else : [statement];
  });

/** The statements that only a patient run comes to. */
export const onlyIfPatient = (body: Statement[]): Statement[] =>
  flatten(body).flatMap((statement) => {
    if (isPatientLoop(statement)) return (statement as StatementOf<"loop">).body.slice(-1);
    return isChoice(statement) ? statement.then : [];
  });

/** For the prologue of a function that is entered by a restart. */
export const afterRestart = (): Statement => assign(ATTEMPTS, int(1));

/** For the body of a loop that turns at each restart. It counts on ATTEMPTS starting as zero. */
export function withPatience(body: Statement[], isPatientVersion: boolean): Statement[] {
  if (!flatten(body).some(setsFlag)) return body;
  const [hasRestarted, hasFailedTwice] = [1, 2].map((count) => op("igt", use(ATTEMPTS), int(count)));
  const rest = (): Statement => scheme("turnsBetweenRests", [], TURNS);
  const counted = rewrite(body, (statement) => {
    if (statement.kind === "assign" && statement.target === IS_PATIENT)
      return [statement, when(isPatientVersion ? bool(true) : hasRestarted, [scheme("isPatient", [], IS_PATIENT)])];
    if (statement.kind === "assign" && statement.target === IS_TIRED) return [];
    if (!isChoice(statement) || statement.then[0].kind !== "break") return [statement];
    return [
      assign(TURNS, op("isub", use(TURNS), int(1))),
      when(op("ilt", use(TURNS), int(0)), [rest(), ...statement.then]),
    ];
  });
  const start = [
    assign(ATTEMPTS, op("select", hasFailedTwice, use(ATTEMPTS), op("iadd", use(ATTEMPTS), int(1)))),
    // A snapshot may cut short any call. Only one that it cuts short twice is too long.
    when(isPatientVersion ? hasFailedTwice : hasRestarted, [scheme("bePatient", [bool(isPatientVersion)])]),
    when(isPatientVersion ? bool(true) : hasRestarted, [rest()], [assign(TURNS, int(0x7fffffff))]),
  ];
  return [...start, ...counted];
}
