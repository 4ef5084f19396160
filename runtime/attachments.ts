// The heaps that this thread is attached to. They are held weakly: once nothing here uses one, its record is given back.

import { Arena } from "./arena.js";
import { watchDeaths } from "./deaths.js";
import type { Memory } from "./engine.js";
import type { Program } from "./linker.js";

interface Attachment {
  key: string;
  arena: WeakRef<Arena>;
  thread: number;
}

const attachments = new Map<string, Attachment>();
let latest: Attachment | undefined;

const abandoned = new FinalizationRegistry<[Attachment, ...ConstructorParameters<typeof Arena>]>(
  ([attachment, ...heap]) => {
    if (attachments.get(attachment.key) !== attachment) return;
    attachments.delete(attachment.key);
    new Arena(...heap).recover(attachment.thread);
  },
);

function reapAll(): void {
  for (const { arena } of attachments.values()) arena.deref()?.reap();
}

export const latestArena = (): Arena | undefined => latest?.arena.deref();

/** `prepare` formats a heap that is new. */
export function attachTo(program: Program, id: string, memory: Memory, prepare?: (arena: Arena) => void): Arena {
  // A thread that has loaded one build twice attaches once for each copy.
  const key = `${program.copy} ${id}`;
  const earlier = attachments.get(key);
  let arena = earlier?.arena.deref();
  if (arena !== undefined) return arena;
  arena = new Arena(program, id, memory);
  prepare?.(arena);
  watchDeaths(reapAll);
  // An arena that has been collected, and whose finaliser has not run yet, still has a record.
  arena.join(earlier?.thread);
  latest = { key, arena: new WeakRef(arena), thread: arena.thread };
  attachments.set(key, latest);
  abandoned.register(arena, [latest, program, id, memory]);
  return arena;
}
