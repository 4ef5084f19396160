// Makes up arguments from a parameter's type.

import { ts } from "ts-morph";
import type { Codec } from "../../../runtime/contract.js";
import * as is from "../../../runtime/kernel/values.js";
import { InputError } from "../../diagnostics/diagnostic.js";
import { typeAt } from "../../frontend/source/syntax.js";
import type { VerifyOptions } from "../options.js";
import type { Subject } from "../subject/subject.js";

export interface Parameter {
  name: string;
  /** The value with an index, from 0 up. */
  at(index: number): unknown;
  /** How many values there are, if the author's type or options limit them. */
  count?: number;
}

export interface Method {
  name: string;
  parameters: Parameter[];
  hasResult: boolean;
}

/** Neither rising nor falling, for structures that keep their values in order. */
const numberAt = (index: number): number => index - (index % 4) + [1, 2, 4, 3][index % 4];

const MAKERS: [kind: number, make: Parameter["at"]][] = [
  [is.IS_NUMBER, numberAt],
  [is.IS_STRING, (index) => (9 + numberAt(index)).toString(36)],
  [is.IS_BIGINT, (index) => BigInt(numberAt(index))],
  [is.IS_BOOLEAN, (index) => index % 2 === 0],
  [is.IS_BYTES, (index) => Uint8Array.of(numberAt(index))],
];

function makerOf(codec: Codec): Parameter["at"] | undefined {
  if (codec.form === "value") return MAKERS.find(([kind]) => codec.kinds & kind)?.[1];
  if (codec.form === "host") return undefined;
  const makers = (codec.form === "list" ? [codec.element] : codec.members).map(makerOf);
  if (makers.includes(undefined)) return undefined;
  const keys = codec.form === "record" ? codec.keys : undefined;
  return (index) => {
    const members = makers.map((make) => make!(index));
    return keys ? Object.fromEntries(keys.map((key, position) => [key, members[position]])) : members;
  };
}

/** The members of an enum, a boolean or a union of literals. */
function literalsOf(checker: ts.TypeChecker, node: ts.ParameterDeclaration): unknown[] | undefined {
  const type = typeAt(checker, node).getNonNullableType();
  const values = (type.isUnion() ? type.types : [type]).map((member) => {
    if (member.flags & ts.TypeFlags.BooleanLiteral) return checker.typeToString(member) === "true";
    return member.isStringLiteral() || member.isNumberLiteral() ? member.value : undefined;
  });
  return values.includes(undefined) ? undefined : values;
}

/** A method, or the reason why its calls cannot be made up. */
function describe(subject: Subject, name: string, values: NonNullable<VerifyOptions["values"]>): Method | string {
  const { entry, parameters: nodes } = subject.members.get(name)!;
  if ("obstacle" in entry) return entry.obstacle;
  const parameters: Parameter[] = [];
  for (const [index, { name: own, passing, codec }] of entry.parameters.entries()) {
    const chosen = [`${name}.${own}`, own].filter((key) => Object.hasOwn(values, key)).map((key) => values[key])[0];
    if (!chosen && nodes.slice(index).every((node) => node.initializer ?? node.questionToken)) break;
    const listed = chosen ?? literalsOf(subject.program.unit.checker, nodes[index]);
    const at = listed
      ? (position: number) => listed[position % listed.length]
      : passing === "number"
        ? numberAt
        : passing === "boolean"
          ? (position: number) => position % 2 === 0
          : makerOf(subject.codecs[codec]);
    if (at === undefined) return `no value can be made up for its parameter ${own}`;
    parameters.push({ name: own, at, count: listed?.length });
  }
  return { name, parameters, hasResult: entry.result.passing !== "none" };
}

/** The methods that generated scenarios call, and a note for each public one that they cannot. */
export function chooseMethods(
  subject: Subject,
  { methods: chosen, values = {} }: VerifyOptions,
): { methods: Method[]; notes: string[] } {
  const methods: Method[] = [];
  const notes: string[] = [];
  chosen?.forEach((name) => subject.entryOf(name));
  for (const name of chosen ??
    [...subject.members.values()].filter(({ isDefault }) => isDefault).map(({ name }) => name)) {
    const method = describe(subject, name, values);
    if (typeof method !== "string") methods.push(method);
    else if (chosen) throw new InputError(`Cannot check ${subject.info.name}.${name}: ${method}`);
    else notes.push(`${name} is not called: ${method}.`);
  }
  for (const key of Object.keys(values)) {
    if (
      methods.some(({ name, parameters }) =>
        parameters.some((own) => key === own.name || key === `${name}.${own.name}`),
      )
    )
      continue;
    throw new InputError(`There are values for ${key}, but no method under test has such a parameter`);
  }
  return { methods, notes };
}
