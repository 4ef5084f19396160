// Finds out for certain which threads have died. A slow thread must never be taken for a dead one, so there are no
// timeouts: in Node a parent reports a worker's exit, and in a browser a thread's Web Lock falls free.

const CHANNEL = "ungc.deaths";
const ANCESTOR = "ungc.ancestor";

const workers = globalThis.process?.getBuiltinModule?.("node:worker_threads");

/** Never zero, and never another thread's. */
export const threadId: number = workers
  ? workers.threadId + 1
  : 1 + (crypto.getRandomValues(new Uint32Array(1))[0] >>> 2);
const MAIN_THREAD = 1;

/** In Node: a thread has died, or has started below a worker. It will die with that worker, and no event will say so. */
type Report = [id: number, ancestor?: number];

const ancestors = new Map<number, number>();
const dead = new Set<number>();
let react: (() => void) | undefined;
let channel: BroadcastChannel | undefined;

export const isDead = (id: number): boolean => dead.has(id);

function note([id, ancestor]: Report): void {
  if (ancestor !== undefined) ancestors.set(id, ancestor);
  else {
    dead.add(id);
    ancestors.delete(id);
  }
}

function learn(...report: Report): void {
  note(report);
  react?.();
}

function openChannel(): BroadcastChannel {
  if (channel === undefined) {
    channel = new BroadcastChannel(CHANNEL);
    channel.onmessage = ({ data }) => (workers ? learn(...(data as Report)) : watchLock(...(data as Announcement)));
    (channel as { unref?(): void }).unref?.();
  }
  return channel;
}

/** Returns whether there were any. */
function readReports(): boolean {
  for (let any = false; ; any = true) {
    const report = workers!.receiveMessageOnPort(openChannel() as never);
    if (report === undefined) return any;
    note(report.message as Report);
  }
}

function reportExit(id: number): void {
  readReports();
  const fallen = [id];
  for (const victim of fallen) {
    for (const [descendant, ancestor] of ancestors) if (ancestor === victim) fallen.push(descendant);
    note([victim]);
    openChannel().postMessage([victim] satisfies Report);
  }
  react?.();
}

if (workers) {
  // The nearest thread above this one that uses ungc.
  const ancestor = Number(workers.getEnvironmentData(ANCESTOR) ?? MAIN_THREAD);
  if (ancestor !== MAIN_THREAD) openChannel().postMessage([threadId, ancestor] satisfies Report);
  workers.setEnvironmentData(ANCESTOR, threadId);
  process.on("worker", (worker) => {
    const id = worker.threadId + 1;
    openChannel();
    // First in line, so that the user's own listener finds the heap already tidied.
    worker.prependOnceListener("exit", () => reportExit(id));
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
  if (!workers) ids.forEach((id) => watchLock(id));
  else if (readReports()) react?.();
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
