// Replays a failure and writes down what happened, in the author's lines and names.

import { posix } from "node:path";
import { SWEPT } from "../../../runtime/kernel/events.js";
import * as word from "../../../runtime/kernel/words.js";
import { Execution, type Narrator } from "../search/execution.js";
import type { Machine } from "../machine/machine.js";
import { type Listener, WRITE } from "../machine/monitor.js";
import { Objects } from "../machine/objects.js";
import type { Call, Scenario } from "../options.js";
import { DIE, replay, type Schedule } from "../search/search.js";
import { showCall, type Specification } from "../verdicts/specification.js";
import type { Place } from "../machine/stepper.js";
import type { Violation } from "../machine/violation.js";

export interface Row {
  /** Thread 0 makes the calls before and after the others. */
  thread: number;
  /** A `line` is the author's, an `event` the scheduler's or the memory manager's. */
  kind: "call" | "line" | "event" | "return" | "failure";
  text: string;
  /** For a line: its file and number. */
  where?: string;
  /** For a line: what it read and wrote in objects. */
  effects: string[];
  /** Every access, the kernel's too. */
  steps: string[];
}

/** An endless loop is shown for a few turns only. */
const MOST_ROWS = 400;
const MOST_STEPS = 200;
const ROWS_OF_A_LOOP = 8;

interface Access {
  row?: Row;
  address: number;
  kind: number;
  place: Place;
  old: number;
}

interface Birth {
  slot: number;
  bytes: number;
  serial: number;
  /** Filled in when it is freed. */
  classId?: number;
}

class Recorder implements Listener, Narrator {
  readonly rows: Row[] = [];
  private readonly births: Birth[] = [];
  private readonly objects: Objects;
  /** The access that is under way. What it did shows only afterwards. */
  private open: Access[] = [];
  private readonly dead = new Set<number>();
  private isAuditing = false;
  private lastPlace?: Place;

  constructor(private readonly machine: Machine) {
    this.objects = new Objects(machine);
  }

  private get thread(): number {
    return this.machine.monitor.bit === 0 ? 0 : this.machine.monitor.thread;
  }

  add(kind: Row["kind"], text: string, thread = this.thread, where?: string): Row {
    this.close();
    const row = { thread, kind, text, where, effects: [], steps: [] };
    if (this.rows.length < MOST_ROWS || kind === "failure") this.rows.push(row);
    return row;
  }

  called(thread: number, call: Call): void {
    this.machine.monitor.caller = -1;
    this.add("call", showCall(call), thread);
  }

  returned(thread: number, outcome: string): void {
    this.add("return", outcome.startsWith("throws ") ? outcome : `returns ${outcome}`, thread);
    this.machine.monitor.caller = -1;
  }

  auditing(): void {
    this.close();
    this.isAuditing = true;
  }

  moved(thread: number, move: number, stopped: boolean): void {
    this.close();
    this.machine.monitor.caller = -1;
    if (move === DIE) {
      this.add("event", "dies, and its record is taken over", thread);
      this.dead.add(thread);
    } else if (stopped)
      this.add(
        "event",
        `is preempted${this.lastPlace?.inKernel ? ` in the runtime, after ${kernelPlace(this.lastPlace)}` : ""}`,
        thread,
      );
  }

  access(address: number, kind: number, index: number): void {
    const { monitor, memory, subject } = this.machine;
    const place = (this.lastPlace = subject.stepper.places[index]);
    // An ideal DCAS is one step with two addresses.
    const isSecond = place.intrinsic === "dcas" && this.open.length === 1 && this.open[0].place === place;
    if (!isSecond) this.close();
    if (!place.inKernel && place.at) monitor.caller = index;
    const row = this.thread === 0 ? undefined : this.rowFor(subject.stepper.places[monitor.caller]);
    this.open.push({ row, address, kind, place, old: memory.words[address >> 2] });
  }

  private rowFor(caller: Place | undefined): Row | undefined {
    const last = this.rows.at(-1);
    if (this.rows.length >= MOST_ROWS) return undefined;
    const source = this.machine.subject.input.sources.files.find(({ path }) => path === caller?.at?.file);
    if (source === undefined)
      return last?.thread === this.thread
        ? last
        : this.add("event", this.dead.has(this.thread) ? "its recovery goes on" : "goes on in the runtime");
    const { line } = caller!.at!;
    const where = `${posix.basename(source.path)}:${line}`;
    if (last?.thread === this.thread && last.where === where) return last;
    return this.add("line", source.text.split(/\r\n|[\r\n\u2028\u2029]/)[line - 1].trim(), this.thread, where);
  }

  private close(): void {
    for (const access of this.open.splice(0)) this.describe(access);
  }

  private describe({ row, address, kind, place, old }: Access): void {
    if (row === undefined || row.steps.length >= MOST_STEPS) return;
    const now = this.machine.memory.words[address >> 2];
    const name = this.nameAt(address);
    const show = (value: number): string => this.valueAt(address, value, place);
    const text = `${name} ${now !== old ? `← ${show(now)}` : `is ${show(old)}`}`;
    row.steps.push(`${place.intrinsic} ${text}${place.inKernel ? `  (${kernelPlace(place)})` : ""}`);
    const isAuthors =
      /[.[]/.test(name) &&
      !/^(peek|poke)/.test(place.intrinsic!) &&
      !/\/(tracer|collector|weak)\.ts$/.test(place.at?.file ?? "");
    if (
      isAuthors &&
      !text.endsWith(IN_DCAS) &&
      (now !== old || (kind & WRITE) === 0 || !place.inKernel) &&
      !row.effects.includes(text)
    )
      row.effects.push(text);
  }

  private birthAt(address: number): Birth | undefined {
    return this.births.findLast(({ slot, bytes }) => address >= slot && address < slot + bytes);
  }

  private objectName({ slot, serial, classId }: Birth): string {
    const object = slot + this.objects.header;
    return object === this.machine.object && classId === undefined
      ? "this"
      : `${this.objects.className(classId ?? this.objects.classOf(object))}#${serial}`;
  }

  nameAt(address: number, whole = false): string {
    const birth = this.birthAt(address);
    if (birth === undefined) return `@${address}`;
    const object = birth.slot + this.objects.header;
    return (
      this.objectName(birth) +
      (whole ? "" : this.objects.partName(birth.classId ?? this.objects.classOf(object), address - object))
    );
  }

  private valueAt(address: number, value: number, { intrinsic }: Place): string {
    if (intrinsic!.endsWith("Float")) return String(this.machine.memory.views.floats[address >> 3]);
    const birth = this.birthAt(address);
    const object = (birth?.slot ?? 0) + this.objects.header;
    if (birth === undefined || !this.objects.references(object).includes(address - object)) return String(value);
    if (value < 0) return String(word.smallValue(value));
    if (word.isDescriptor(value)) return IN_DCAS;
    const target = word.untagged(value);
    const name = word.isObject(target) ? this.nameAt(target, true) : String(this.machine.get(target));
    return value & word.TAG ? `${name} tagged ${value & word.TAG}` : name;
  }

  allocated(slot: number, bytes: number): void {
    this.close();
    this.births.push({ slot, bytes, serial: this.births.length });
  }

  freed(slot: number): void {
    this.close();
    const birth = this.birthAt(slot)!;
    birth.classId = this.objects.classOf(slot + this.objects.header);
    if (this.thread !== 0) this.add("event", `frees ${this.objectName(birth)}`);
  }

  event(event: number): void {
    if (this.thread !== 0 && event === SWEPT) this.add("event", "finishes a collection");
  }

  fail({ kind, message, address }: Violation): string {
    const text = message.replace("{}", () => this.nameAt(address, !/^A thread/.test(message)));
    this.close();
    if (kind === "no-progress") {
      const start = this.rows.findLastIndex(({ thread, kind }) => thread !== this.thread || kind === "call");
      this.rows.length = Math.min(this.rows.length, start + 1 + ROWS_OF_A_LOOP);
    }
    if (this.isAuditing) this.add("event", "every thread leaves, and the heap is checked", 0);
    const inKernel =
      this.lastPlace?.inKernel && /^A thread (read|wrote to) \{\} after it was freed\.|^A thread used/.test(message);
    this.add("failure", inKernel ? `${text} That was in ${kernelPlace(this.lastPlace!)}.` : text);
    return text;
  }
}

const IN_DCAS = "a DCAS in progress";

const kernelPlace = ({ func, at }: Place): string =>
  `${func.replace(/^kernel\$|\d+$/g, "")}${at ? ` at ${posix.basename(at.file)}:${at.line}` : ""}`;

export interface Trace {
  violation: Violation;
  message: string;
  rows: Row[];
}

/** Missing if the execution does not fail. */
export function trace(
  machine: Machine,
  specification: Specification,
  scenario: Required<Scenario>,
  schedule: Schedule,
): Trace | undefined {
  const recorder = new Recorder(machine);
  const execution = new Execution(machine, specification, scenario, recorder);
  machine.monitor.listener = recorder;
  try {
    const violation = replay(execution, schedule, (index, move) =>
      recorder.moved(index + 1, move, execution.threads[index].frames !== undefined),
    );
    return violation && { violation, message: recorder.fail(violation), rows: recorder.rows };
  } finally {
    machine.monitor.listener = undefined;
  }
}
