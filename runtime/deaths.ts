// Finds out for certain which threads have died. A slow thread must never be taken for a dead one, so there are no
// timeouts: in Node a parent reports a worker's exit, and in a browser a thread's Web Lock falls free.

const CHANNEL = "ungc.deaths";
const ANCESTOR = "ungc.ancestor";

const workers = globalThis.process?.getBuiltinModule?.("node:worker_threads");

/** Never zero, and never another thread's. */
export const threadId: number = workers ? workers.threadId + 1 : 1 + Math.floor(Math.random() * 0x7ffffffe);
/** The nearest thread above this one that uses ungc, or 0. A Node worker dies with it, and no event says so. */
export const ancestorId = Number(workers?.getEnvironmentData(ANCESTOR) ?? 0);

const dead = new Set<number>();
let react: (() => void) | undefined;
let channel: BroadcastChannel | undefined;

export const isDead = (id: number): boolean => dead.has(id);

function learn(id: number): void {
  dead.add(id);
  react?.();
}

function openChannel(): BroadcastChannel {
  if (channel === undefined) {
    channel = new BroadcastChannel(CHANNEL);
    channel.onmessage = ({ data }) => (workers ? learn(data as number) : watchLock(...(data as Announcement)));
    (channel as { unref?(): void }).unref?.();
  }
  return channel;
}

if (workers) {
  workers.setEnvironmentData(ANCESTOR, threadId);
  process.on("worker", (worker) => {
    const id = worker.threadId + 1;
    // First in line, so that the user's own listener finds the heap already tidied.
    worker.prependOnceListener("exit", () => {
      learn(id);
      openChannel().postMessage(id);
    });
  });
}

/** Calls `listener` after each death from now on. Only the first call counts. */
export function watchDeaths(listener: () => void): void {
  if (react !== undefined) return;
  react = listener;
  openChannel();
  void reapable();
  announce();
}

/** Catches up on reports without returning to the event loop, and starts watching the given threads. */
export function pollDeaths(ids: number[]): void {
  if (!workers) return ids.forEach((id) => watchLock(id));
  for (;;) {
    const report = workers.receiveMessageOnPort(openChannel() as never);
    if (report === undefined) return;
    dead.add(report.message as number);
  }
}

/** A thread's id, and whether it is known to have got its lock. Only such a lock proves anything by being free. */
type Announcement = [id: number, held: boolean];

const locks = workers ? undefined : globalThis.navigator?.locks;
const lockName = (id: number): string => `ungc.thread.${id}`;
let request: Promise<void> | undefined;
let isHeld = false;

function announce(): void {
  if (locks) openChannel().postMessage([threadId, isHeld] satisfies Announcement);
}

/**
 * Resolves once this thread's death can be noticed. That takes a few turns of the event loop in a browser, so a worker
 * that may never yield again, or may die at once, should await it before it attaches. In Node there is nothing to await.
 */
export function reapable(): Promise<void> {
  return (request ??= new Promise((resolve) => {
    const hold = (): Promise<never> => {
      isHeld = true;
      announce();
      resolve();
      return new Promise(() => {});
    };
    // A sandboxed frame is refused locks. Its threads then count as alive, which is safe.
    if (locks) locks.request(lockName(threadId), hold).catch(() => resolve());
    else resolve();
  }));
}

// A page waits until it needs its lock, because holding one keeps it out of the back-forward cache.
if ("WorkerGlobalScope" in globalThis) void reapable();

const watched = new Set<number>();
const sought = new Set<number>();
/** A busy thread cannot announce that it got its lock, so others look for themselves. */
const RETRY_MILLISECONDS = [0, 5, 25, 125, 625, 3125];

function watchLock(id: number, held = false): void {
  if (!locks || id === threadId || watched.has(id)) return;
  if (held) {
    watched.add(id);
    locks.request(lockName(id), { mode: "shared" }, () => learn(id)).catch(() => {});
  } else if (!sought.has(id)) {
    sought.add(id);
    seekLock(locks, id).then(
      () => sought.delete(id),
      () => {},
    );
  }
}

async function seekLock(manager: LockManager, id: number): Promise<void> {
  for (const delay of RETRY_MILLISECONDS) {
    if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
    if (watched.has(id)) return;
    const { held = [] } = await manager.query();
    // A shared lock counts too: another watcher asks for one only after it has seen the thread hold its own.
    if (held.some(({ name }) => name === lockName(id))) return watchLock(id, true);
  }
}
