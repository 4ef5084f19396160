// A compiled program as one thread has loaded it: the generated module describes it, and the author's modules link in.

import {
  type Codec,
  type Dialect,
  type Entry,
  INTERFACE_VERSION,
  type ProgramDescription,
  SCHEME_ENTRIES,
  type Thunk,
} from "./contract.js";
import { dialectOf } from "./dialects.js";
import { compileTwin } from "./engine.js";
import { type ClassType, isSubtype } from "./handles.js";
import { FIRST_USER_CLASS } from "./kernel/words.js";
import type { Marshal } from "./marshal.js";
import { isSameList } from "./same-list.js";

const classTypes = new WeakMap<object, ClassType>();
const programs = new Map<string, Program>();
let copies = 0;
let ranks = 0;

export const findProgram = (id: string): Program | undefined => programs.get(id);
export const typeOfClass = (type: unknown): ClassType | undefined => classTypes.get(type as object);

/** The single values in a tuple, record or array. */
function contentsOf(value: unknown, codec: Codec): unknown[] {
  if (value === null || value === undefined) return [value];
  if (codec.form === "list") return [...(value as unknown[])];
  if (codec.form !== "record") return [value];
  return codec.members.flatMap((member, index) =>
    contentsOf((value as Record<string, unknown>)[codec.keys?.[index] ?? index], member),
  );
}

const holdsList = (codec: Codec): boolean =>
  codec.form === "list" || (codec.form === "record" && codec.members.some(holdsList));

const watchedValues = (watches: number[], operands: unknown[], codecs: Codec[]): unknown[] =>
  watches.flatMap((index) => contentsOf(operands[index], codecs[index]));

export class Program {
  readonly copy = copies++;
  readonly dialect: Dialect;
  readonly entries: Record<string, Entry>;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- compiled code must pass `noUncheckedIndexedAccess`
  readonly codecs: any[];
  private readonly types: ClassType[];
  private readonly thunks: Record<number, Thunk> = {};
  private module: WebAssembly.Module | null | undefined;

  constructor(readonly description: ProgramDescription) {
    this.dialect = dialectOf(description.version);
    programs.set(description.id, this);
    this.codecs = description.codecs;
    this.entries = { ...description.entries, $become: () => {} };
    for (const name of SCHEME_ENTRIES) this.entries[`$${name}`] = description.scheme[name];
    this.types = description.classes.map(({ name, last }, index) => ({
      name,
      id: FIRST_USER_CLASS + index,
      last,
      program: this,
      fields: description.classes
        .filter((other, at) => at <= index && other.last >= FIRST_USER_CLASS + index)
        .flatMap((other) => other.fields ?? []),
      rank: ranks + index,
      lastRank: ranks + last - FIRST_USER_CLASS,
    }));
    ranks += this.types.length;
  }

  type(id: number): ClassType {
    return this.types[id - FIRST_USER_CLASS];
  }

  twin(): WebAssembly.Module | null {
    if (this.module !== undefined) return this.module;
    const { version, twin, classes } = this.description;
    if (version === INTERFACE_VERSION) return (this.module = compileTwin(twin));
    // A twin has the kernel of its day built in.
    if (twin !== undefined) {
      console.warn(
        `The program with the class ${classes[0].name} was compiled by an older ungc, so it runs as TypeScript, ` +
          "many times more slowly. Compile it again.",
      );
    }
    return (this.module = null);
  }

  /** `id` is the program that the calling module was compiled with. */
  link(id: string, entries: Record<string, Entry>, thunks: Record<number, Thunk>): void {
    if (id !== this.description.id) {
      throw new Error("This module and its generated ungc module come from different builds. Compile them together.");
    }
    Object.assign(this.entries, entries);
    Object.assign(this.thunks, thunks);
  }

  define(type: ClassType, define: { prototype: object }): void {
    type.define = define as ClassType["define"];
    classTypes.set(define, type);
  }

  /** Whether a constructor is the one to build the object. Those of its base classes only pass through. */
  builds(target: { name: string }, type: ClassType): boolean {
    const actual = typeOfClass(target);
    if (actual === undefined || !isSubtype(actual, type)) {
      throw new TypeError(
        `${target.name} extends the Shared class ${type.name}, but was not compiled together with it`,
      );
    }
    return actual === type;
  }

  /** Makes the author's line the top frame of an error's stack. */
  at<T>(site: number, error: T): T {
    if (error instanceof Error && typeof error.stack === "string") {
      const frames = error.stack.indexOf("\n    at ", error.stack.indexOf(error.message) + error.message.length);
      const cut = frames < 0 ? error.stack.length : frames;
      error.stack = `${error.stack.slice(0, cut)}\n    at ${this.description.sites[site].where}${error.stack.slice(cut)}`;
    }
    return error;
  }

  callHost(marshal: Marshal, index: number): void {
    const site = this.description.sites[index];
    const { where, args, result, throws, watches, copies, run = this.thunks[index] } = site;
    if (run === undefined) throw new Error(`This thread reached ${where}, but has not imported that module`);
    if (copies) return marshal.copyRecord(args, result!, `The record in ${where}`);
    const operands = marshal.receive(args);
    if (site.follows) operands[0] = marshal.arrays?.find(operands[0] as number);
    const watched = watches?.filter((at) => !marshal.followed.includes(operands[at]) || holdsList(args[at]));
    const before = watched && watchedValues(watched, operands, args);
    const value = run(...operands);
    if (before && !isSameList(before, watchedValues(watched, operands, args))) {
      throw this.at(
        index,
        new TypeError(
          "A host function changed a record that it was given, which is only a copy. Have it return a new one.",
        ),
      );
    }
    if (throws) throw throws === "new" ? this.at(index, value) : value;
    if (result) marshal.send([value], [result], [`The result of the host call in ${where}`]);
  }
}
