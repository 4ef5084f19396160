// What the kernel reports through `observe` and `fail`.

/** The slot at the first argument, of the second argument's size in bytes, now holds an object. */
export const ALLOCATED = 1;
/** The slot at the first argument may be reused. */
export const FREED = 2;
/** This thread's CAS ended the cycle given by the first argument: what it left unmarked is free. */
export const SWEPT = 3;
/** This thread threw away everything that it had read optimistically. */
export const RESTARTED = 4;

export const HEAP_FULL = 1;
export const STACK_FULL = 2;
