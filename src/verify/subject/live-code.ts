// The functions that can run on the class under test. A call goes to every override that the program has, and some of
// those belong to classes that it never makes.

import { ts } from "ts-morph";
import type { ClassInfo } from "../../frontend/model/shapes.js";
import type { Signature, Unit } from "../../frontend/model/unit.js";
import { isStatic, nameOf } from "../../frontend/source/syntax.js";
import { calleesOf } from "../../ir/calls.js";
import type { Func } from "../../ir/ir.js";
import { flatten } from "../../ir/walk.js";

function runsOn({ node, owner }: Signature, made: ClassInfo): boolean {
  const name = ts.isMethodDeclaration(node) || ts.isAccessor(node) ? nameOf(node) : "#";
  const hides = ({ node: { members } }: ClassInfo): boolean =>
    !name.startsWith("#") && members.some((member) => member.name && !isStatic(member) && nameOf(member) === name);
  let isHidden = false;
  let isCalled = false;
  for (let info: ClassInfo | undefined = made; info; info = info.base) {
    if (info === owner) return isCalled || !isHidden;
    isHidden ||= hides(info);
    isCalled ||= info.node.getText().includes(`super.${name}`);
  }
  return false;
}

/** Those that the roots lead to, if objects are made only by them and by `makers`. */
export function liveFunctions(unit: Unit, roots: Func[], makers: Func[]): Func[] {
  const signatures = new Map([...unit.signatures.values()].map((signature) => [signature?.func, signature]));
  const byId = new Map([...unit.layouts].map(([info, { id }]) => [id.kind === "constant" && id.value, info]));
  const made = new Set<ClassInfo>();
  const reach = (from: Func[]): Func[] => {
    const found = new Set(from);
    for (const func of found) {
      for (const callee of calleesOf(func)) {
        const signature = signatures.get(callee);
        if (!signature?.owner || [...made].some((info) => runsOn(signature, info))) found.add(callee);
      }
    }
    return [...found];
  };
  for (let known = -1; made.size > known;) {
    known = made.size;
    for (const statement of reach([...roots, ...makers]).flatMap(({ body }) => flatten(body))) {
      const id = statement.kind === "heap" && statement.operation === "allocate" ? statement.args[0] : undefined;
      if (id?.kind === "constant" && byId.has(id.value)) made.add(byId.get(id.value)!);
    }
  }
  return reach(roots);
}
