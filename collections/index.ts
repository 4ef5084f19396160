export { SharedDeque } from "./deque.js";
export { SharedMap } from "./map.js";
export { SharedPriorityQueue } from "./priority-queue.js";
export { SharedQueue } from "./queue.js";
export { SharedSet } from "./set.js";
export { type RangeOptions, SharedSortedMap } from "./sorted-map.js";
export { SharedStack } from "./stack.js";
export { QueueClosedError, type TakeOptions } from "./waiting.js";
