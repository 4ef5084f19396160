// One thread's attachment to one heap: its record there, its engine and its handles.

import type { Codec } from "./contract.js";
import { isDead, pollDeaths, threadId } from "./deaths.js";
import { bufferOf, type Code, type Host, type Memory, onMachine, typescriptCode, wasmCode } from "./engine.js";
import { HeapFullError, notCompiled, wrongType } from "./errors.js";
import { showFields } from "./fields.js";
import { checkLive, Handle, handleOf, isSubtype } from "./handles.js";
import { HEAP_FULL } from "./kernel/events.js";
import * as layout from "./kernel/layout.js";
import { claimRoot, join, vacate } from "./kernel/registry.js";
import { IS_ARRAY, kindOfClass } from "./kernel/values.js";
import { isObject, LENGTH } from "./kernel/words.js";
import type { Program } from "./linker.js";
import { Marshal } from "./marshal.js";
import { TOO_DEEP } from "./messages.js";
import type { Shared } from "./shared.js";
import { ShapeTable } from "./values/shapes.js";
import { viewsOf } from "./values/views.js";

export class Arena extends Marshal implements Host {
  readonly code: Code;
  private readonly handles = new Map<number, Handle>();
  private lastError: unknown;

  constructor(
    readonly program: Program,
    readonly id: string,
    readonly memory: Memory,
  ) {
    const views = viewsOf(bufferOf(memory));
    super(views, program.dialect, new ShapeTable(views));
    this.keyLists = [...(program.description.keyLists ?? [])];
    if (program.description.comparesArrays) this.identities = new WeakMap();
    const twin = "buffer" in memory ? program.twin() : null;
    this.code = twin ? wasmCode(twin, memory as WebAssembly.Memory, this) : typescriptCode(program.entries, this);
  }

  at(address: number): number {
    return Atomics.load(this.words, address >> 2);
  }

  /** Takes a thread record: a free one, unless this thread has one already. The heap must be formatted. */
  join(own: number | undefined): void {
    this.catchUp();
    const thread = own ?? onMachine(this, () => join(threadId));
    if (thread === 0) {
      const limit = this.at(layout.MAX_THREADS);
      throw new RangeError(`Too many threads: this heap allows ${limit}. Raise maxThreads in createHeap.`);
    }
    this.become(thread);
    this.resetLoans();
  }

  private become(thread: number): void {
    this.thread = thread;
    this.code.$become(thread);
  }

  /** The records that have an owner. */
  threads(): number[] {
    const threads: number[] = [];
    const top = this.at(layout.THREAD_TOP);
    for (let thread = this.at(layout.THREADS); thread < top; thread += this.at(layout.THREAD_BYTES)) {
      if (this.at(thread + layout.OWNER) !== 0) threads.push(thread);
    }
    return threads;
  }

  catchUp(): void {
    pollDeaths(this.threads().map((thread) => this.at(thread + layout.OWNER)));
    this.reap();
  }

  /** Takes over the record of each thread that is known to be dead. If this thread dies at it, another carries on. */
  reap(): void {
    for (const thread of this.threads()) {
      const owner = this.at(thread + layout.OWNER);
      if (isDead(owner) && this.swap(thread + layout.OWNER, owner, threadId)) this.recover(thread);
    }
  }

  swap(address: number, expected: number, next: number): boolean {
    return Atomics.compareExchange(this.words, address >> 2, expected, next) === expected;
  }

  recover(thread: number): void {
    const own = this.thread;
    this.become(thread);
    try {
      this.code.$recover();
      onMachine(this, () => vacate(thread));
    } finally {
      this.become(own);
    }
  }

  unwind(mark: number): void {
    if (this.mark() !== mark) this.code.$unwind(mark);
  }

  protected create(classId: number, bytes: number): number {
    if (bytes >= this.words[layout.CAPACITY >> 2]) this.fail(HEAP_FULL);
    try {
      return this.code.$create(classId, bytes);
    } catch (error) {
      if (!(error instanceof HeapFullError) || this.program.dialect.borrows) throw error;
      return this.createInReserve(classId, bytes);
    }
  }

  private createInReserve(classId: number, bytes: number): number {
    const flag = (this.thread + layout.MAY_USE_RESERVE) >> 2;
    this.words[flag] = 1;
    try {
      return this.code.$create(classId, bytes);
    } finally {
      this.words[flag] = 0;
      // This drops the thread's cache of reserved slots, which ordinary objects would otherwise fill.
      this.code.$collect();
    }
  }

  protected pin(value: number): number {
    return this.code.$pin(value);
  }

  protected hold(cell: number, value: number): void {
    this.code.$hold(cell, value);
  }

  protected addressOf(object: Shared, codec: Codec & { form: "value" }, label: string): number {
    const handle = handleOf(object);
    if (handle === undefined) throw notCompiled(label, object);
    if (checkLive(handle).arena !== this) {
      const home = handle.arena.program === this.program ? "another heap" : "a separately compiled program";
      throw new TypeError(`${label} is a ${handle.type.name} of ${home}. Objects can only point within one heap.`);
    }
    if (codec.classes?.every((id) => !isSubtype(handle.type, this.program.type(id)))) {
      throw wrongType(label, codec.type, object);
    }
    return handle.address;
  }

  /** The one handle that this thread has for an object that it holds. */
  objectAt(address: number): Shared {
    const known = this.handles.get(address)?.object.deref();
    if (known !== undefined) return known;
    const { name, define } = this.program.type(this.words[address >> 2]);
    if (define === undefined)
      throw new Error(`This thread got a ${name}, but has not imported the module of that class`);
    return this.adopt(Object.create(define.prototype) as Shared, address);
  }

  adopt(object: Shared, address: number): Shared {
    const root = this.claimRoot();
    const type = this.program.type(this.words[address >> 2]);
    this.hold(this.cellOf(root), address);
    this.handles.set(address, new Handle(object, this, type, address, root));
    showFields(object, type);
    return object;
  }

  /** The value in a cell of an object that this thread holds. A FixedArray comes as `ofArray` makes it from its length. */
  readCell(cell: number, ofArray: (length: number) => unknown): unknown {
    const mark = this.mark();
    try {
      const value = this.code.$copy(cell);
      const isArray = isObject(value) && kindOfClass(this.words[value >> 2]) === IS_ARRAY;
      return isArray ? ofArray(this.words[(value + LENGTH) >> 2]) : this.get(value);
    } finally {
      this.unwind(mark);
    }
  }

  forget(handle: Handle): void {
    if (this.handles.get(handle.address) === handle) this.handles.delete(handle.address);
    // An operation further up the stack may be relying on this root.
    if (this.hostCalls > 0) queueMicrotask(() => this.releaseRoot(handle.root));
    else this.releaseRoot(handle.root);
  }

  cellOf(root: number): number {
    return root + this.words[layout.CELL_BYTES >> 2];
  }

  claimRoot(): number {
    const root = onMachine(this, claimRoot);
    if (root !== 0) return root;
    throw new HeapFullError("The heap has no room for another handle or token. Dispose handles, or raise capacity.");
  }

  releaseRoot(root: number): void {
    this.code.$empty(this.cellOf(root));
    Atomics.store(this.words, root >> 2, 0);
  }

  callHost(site: number): void {
    this.hostCalls++;
    try {
      this.program.callHost(this, site);
    } catch (error) {
      throw (this.lastError = error);
    } finally {
      this.hostCalls--;
      if (this.arrays?.isFollowing && !this.program.description.sites[site].follows) this.arrays.doubt();
    }
  }

  fail(failure: number): never {
    const message = `The heap is full: its capacity is ${this.at(layout.CAPACITY)} bytes`;
    throw (this.lastError = failure === HEAP_FULL ? new HeapFullError(message) : new RangeError(TOO_DEEP));
  }

  rethrowNull(): void {
    if (this.lastError === null) throw this.lastError;
  }

  caught(cell: number): void {
    this.hostValues.set(cell, this.lastError);
  }
}
