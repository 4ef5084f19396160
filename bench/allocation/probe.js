// Counts the bytes that one structure's operations allocate on the JavaScript heap, once V8 has optimised the caller.

import { GCProfiler, getHeapStatistics } from "node:v8";

const KEYS = 128;
const STEPS = 50_000;
/** The least of several windows is the steady state. The first ones include compiling. */
const WINDOWS = 12;

const { program, structure, numbers } = JSON.parse(process.argv[2]);
const subject = new (await import(program))[structure.type](...structure.args);
const offset = numbers === "fractions" ? 0.5 : 0;

// Each makes two operations a step, and returns something that depends on their results.
const SET_LOOPS = {
  contains(steps) {
    let hits = 0;
    for (let step = 0; step < 2 * steps; step++) if (subject.contains((step % KEYS) + offset)) hits++;
    return hits;
  },
  "add, remove"(steps) {
    let hits = 0;
    for (let step = 0; step < steps; step++) {
      const key = ((2 * step + 1) % KEYS) + offset;
      if (subject.add(key) && subject.remove(key)) hits++;
    }
    return hits;
  },
};

const QUEUE_LOOPS = {
  "enqueue, dequeue"(steps) {
    let hits = 0;
    for (let step = 0; step < steps; step++) {
      subject.enqueue(step + offset);
      if (subject.dequeue() === step + offset) hits++;
    }
    return hits;
  },
};

/** The growth of the heap, plus what collections took out of it meanwhile. */
function bytesAllocatedBy(action) {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  action();
  const after = getHeapStatistics().used_heap_size;
  const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
  const { statistics } = profiler.stop();
  return statistics.reduce((sum, { beforeGC, afterGC }) => sum + used(beforeGC) - used(afterGC), after - before);
}

function bytesForEachOperation(loop) {
  const window = () => {
    // Many short calls, so that V8 optimises the whole function and not only the running loop.
    for (let call = 0; call < 100; call++) {
      if (loop(STEPS / 100) !== STEPS / 100) throw new Error(`${loop.name} gave wrong results`);
    }
  };
  return Math.min(...Array.from({ length: WINDOWS }, () => bytesAllocatedBy(window))) / (2 * STEPS);
}

/** Shows that the method sees allocation where there is some. */
function control(steps) {
  for (let step = 0; step < 2 * steps; step++) globalThis.escaped = { step };
  return steps;
}

const isQueue = structure.kind === "queue";
if (!isQueue) for (let key = 0; key < KEYS; key += 2) subject.add(key + offset);
const found = Object.entries(isQueue ? QUEUE_LOOPS : SET_LOOPS).map(([operation, loop]) => ({
  operation,
  bytes: bytesForEachOperation(loop),
}));
if (bytesForEachOperation(control) < 12) throw new Error("The heap's statistics missed known allocations");
console.log(JSON.stringify(found));
