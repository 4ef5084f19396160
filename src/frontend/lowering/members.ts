// Finds a member by name in each class that an object can have. Fields, accessors, overrides and unions of classes are
// then one case: if the classes agree there is no test, and otherwise the class id picks.

import { ts } from "ts-morph";
import { IS_SHARED } from "../../../runtime/kernel/values.js";
import { hasErrors, refuse, Refusal } from "../../diagnostics/diagnostic.js";
import { any, op } from "../../ir/build.js";
import type { Expression, Statement } from "../../ir/ir.js";
import { shapeOf } from "../analysis/shapes-of-types.js";
import { signatureOf } from "../analysis/signatures.js";
import { type Context, undefinedValue } from "../model/context.js";
import { type ClassInfo, mayHold, NEVER, type Value, type ValueShape } from "../model/shapes.js";
import type { Field, Unit } from "../model/unit.js";
import { isAbstract, isHostMember, isStatic, nameOf } from "../source/syntax.js";
import { arm, checkKinds, merge, requirePresent } from "../values/conversions.js";
import { classIdOf } from "../values/representation.js";
import { readField, writeField } from "./fields.js";
import { invoke } from "./invoke.js";

type Member = Field | ts.MethodDeclaration | ts.AccessorDeclaration;
export type Use = "get" | "set" | "call";

export interface Access {
  node: ts.Node;
  name: string;
  /** The expression that gives the object. */
  receiver: ts.Expression;
}

const isField = (member: Member): member is Field => "storage" in member;

export function findMember(
  unit: Unit,
  info: ClassInfo | undefined,
  { name, node }: Access,
  use: Use,
): Member | undefined {
  if (info === undefined) return undefined;
  if (!name.startsWith("#") || info.node === ts.findAncestor(node, ts.isClassLike)) {
    const field = unit.layouts.get(info)!.fields.find((candidate) => candidate.name === name);
    if (field) return field;
    const named = info.node.members.filter(
      (member) => !isStatic(member) && !isAbstract(member) && member.name && nameOf(member) === name,
    );
    const functions = named.filter(
      (m): m is ts.MethodDeclaration | ts.AccessorDeclaration =>
        (ts.isMethodDeclaration(m) || ts.isAccessor(m)) && !!m.body,
    );
    if (functions.length > 0) return functions.find((member) => ts.isSetAccessor(member) === (use === "set"));
  }
  return findMember(unit, info.base, { name, node } as Access, use);
}

function concreteClasses(unit: Unit, shape: ValueShape): ClassInfo[] {
  return unit.classes.filter((info) => !isAbstract(info.node) && mayHold(shape, info));
}

/** Checks that a value is a Shared object, as JavaScript does before it evaluates a call's arguments. */
export function requireObject(context: Context, value: Value, { name }: Access): Value<ValueShape> {
  return checkKinds(context, requirePresent(context, value, name) as Value<ValueShape>, IS_SHARED);
}

export function dispatch(
  context: Context,
  object: Value<ValueShape>,
  access: Access,
  use: Use,
  run: (member: Member) => Value,
): Value {
  const { unit } = context;
  const { node, receiver } = access;
  if (receiver.kind === ts.SyntaxKind.SuperKeyword) {
    const member = findMember(unit, context.signature!.owner!.base, access, use);
    return member ? run(member) : refuse(node, "unsupported-syntax", "this use of `super`");
  }
  const possible = concreteClasses(unit, object.shape);
  const groups = new Map<Member, ClassInfo[]>();
  const group = (classes: ClassInfo[]): void => {
    groups.clear();
    for (const info of classes) {
      const member = findMember(unit, info, access, use);
      if (member) groups.set(member, [...(groups.get(member) ?? []), info]);
    }
  };
  group(possible);
  if (groups.size > 1) {
    // Where TypeScript has narrowed the type, a member of the same name in another class is not meant.
    const narrowed = shapeOf(unit, unit.checker.getTypeAtLocation(receiver), receiver);
    if (narrowed.form === "value") group(concreteClasses(unit, narrowed).filter((info) => possible.includes(info)));
  }
  const covered = [...groups.values()].flat().length === possible.length && possible.length > 0;
  if (groups.size === 0 && hasErrors(unit.diagnostics)) throw new Refusal();
  if (groups.size === 0 && possible.length > 0)
    refuse(node, "unsupported-syntax", `\`${access.name}\`, which is not a field or method of a Shared class`);
  if (covered && groups.size === 1) return run([...groups.keys()][0]);

  const id = classIdOf(context, object.leaves[0]);
  const arms = [...groups.keys()].map((member) => arm(context, () => run(member)));
  if (!covered) {
    arms.push(
      arm(
        context,
        () => (
          context.fail("TypeError", `The object has no member '${access.name}'`),
          { ...undefinedValue, shape: NEVER }
        ),
      ),
    );
  }
  const result = merge(context, arms, node);
  const tests = [...groups.values()].map((classes): Expression =>
    any(classes.map((info) => op("ieq", id, unit.layouts.get(info)!.id))),
  );
  const chain = arms
    .slice(0, -1)
    .reduceRight(
      (rest, { body }, index): Statement[] => [{ kind: "if", test: tests[index], then: body, else: rest }],
      arms.at(-1)!.body,
    );
  for (const statement of chain) context.emit(statement);
  return result;
}

function run(
  context: Context,
  member: Exclude<Member, Field>,
  self: Expression[],
  args: Value[],
  node: ts.Node,
): Value {
  if (isHostMember(member)) refuse(node, "host-member-in-shared-code", nameOf(member));
  return invoke(context, signatureOf(context.unit, member), self, args, node);
}

export function getMember(context: Context, object: Value<ValueShape>, access: Access): Value {
  return dispatch(context, object, access, "get", (member) => {
    if (isField(member)) return readField(context, member, object.leaves[0]);
    return ts.isGetAccessor(member)
      ? run(context, member, object.leaves, [], access.node)
      : refuse(access.node, "closure-in-shared-code");
  });
}

export function setMember(context: Context, object: Value<ValueShape>, access: Access, value: Value): void {
  dispatch(context, object, access, "set", (member) => {
    if (!isField(member)) run(context, member, object.leaves, [value], access.node);
    else if (member.storage === "mutable" || context.constructing === member.owner)
      writeField(context, member, object.leaves[0], value, access.node);
    else
      refuse(access.node, "unsupported-syntax", `an assignment that may reach the readonly field \`${member.name}\``);
    return undefinedValue;
  });
}

export function callMember(context: Context, object: Value<ValueShape>, access: Access, args: Value[]): Value {
  return dispatch(context, object, access, "call", (member) =>
    isField(member) || !ts.isMethodDeclaration(member)
      ? refuse(access.node, "closure-in-shared-code")
      : run(context, member, object.leaves, args, access.node),
  );
}
