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
    channel.onmessage = ({ data }: MessageEvent<number>) => (workers ? learn(data) : watchLock(data));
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
  if (workers || globalThis.navigator?.locks === undefined) return;
  void navigator.locks.request(lockName(threadId), () => new Promise(() => {}));
  openChannel().postMessage(threadId);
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

const lockName = (id: number): string => `ungc.thread.${id}`;
const watched = new Set<number>();
/** A thread asks for its lock before it tells anyone, but the two messages travel separately. */
const RETRY_MILLISECONDS = [0, 5, 25, 125, 625];

function watchLock(id: number): void {
  if (id === threadId || watched.has(id) || globalThis.navigator?.locks === undefined) return;
  watched.add(id);
  void (async () => {
    for (const delay of RETRY_MILLISECONDS) {
      if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
      // Only a lock that was seen held proves anything by being free.
      const { held = [] } = await navigator.locks.query();
      if (held.some(({ name, mode }) => name === lockName(id) && mode === "exclusive")) {
        return navigator.locks.request(lockName(id), { mode: "shared" }, () => learn(id));
      }
    }
    watched.delete(id);
  })();
}
