// A handle is this thread's link to one shared object. It pins the object with a root until it is disposed or collected.

import type { Arena } from "./arena.js";
import type { Code } from "./engine.js";
import { HANDLE, type Shared } from "./shared.js";

/** A compiled class, as far as this thread has loaded it. */
export interface ClassType {
  readonly name: string;
  readonly id: number;
  readonly last: number;
  readonly program: object;
  define?: abstract new (...args: never[]) => Shared;
}

const forgotten = new FinalizationRegistry<Handle>((handle) => handle.release());

export class Handle {
  readonly code: Code;
  readonly object: WeakRef<Shared>;

  constructor(
    object: Shared,
    readonly arena: Arena,
    readonly type: ClassType,
    /** 0 once released. */
    public address: number,
    readonly root: number,
  ) {
    this.code = arena.code;
    this.object = new WeakRef(object);
    Object.defineProperty(object, HANDLE, { value: this });
    forgotten.register(object, this, this);
  }

  release(): void {
    if (this.address === 0) return;
    forgotten.unregister(this);
    this.arena.forget(this);
    this.address = 0;
  }
}

export const handleOf = (value: unknown): Handle | undefined => (value as { [HANDLE]?: Handle } | undefined)?.[HANDLE];

export const isSubtype = (type: ClassType, base: ClassType): boolean =>
  type.program === base.program && type.id >= base.id && type.id <= base.last;

export function checkLive(handle: Handle): Handle {
  if (handle.address === 0) throw new ReferenceError(`This ${handle.type.name} handle has been disposed`);
  return handle;
}

/** Checks the handle of a method's `this`. */
export function open(handle: Handle | undefined, type: ClassType): Handle {
  return handle !== undefined && handle.type === type && handle.address !== 0 ? handle : openSlowly(handle, type);
}

function openSlowly(handle: Handle | undefined, type: ClassType): Handle {
  if (handle === undefined || !isSubtype(handle.type, type)) {
    throw new TypeError(`A method of ${type.name} was called on something that is not a ${type.name}`);
  }
  return checkLive(handle);
}
