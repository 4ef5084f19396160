// Apart from the pipeline, so that the command line can list them without loading the compiler.

export const TARGETS = ["wasm", "ts"] as const;
export type Target = (typeof TARGETS)[number];
