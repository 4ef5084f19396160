// Node pays about a millisecond for each module that it loads, in every worker, so it gets built code in one piece.
// Rollup keeps a module's constants `const`, which V8 folds into the code; esbuild's bundler would make each a variable.

const FACADE = "\0facade:";

/** `entries` maps each output file's name to a module. If there are several, `whole` names the chunk that they share. */
export async function bundle(entries, dir, whole) {
  const [{ rollup }, { transformSync }] = await Promise.all([import("rollup"), import("esbuild")]);
  const plugin = {
    name: "facades",
    resolveId: (id) => (id.startsWith(FACADE) ? id : null),
    load: (id) => (id.startsWith(FACADE) ? `export * from ${JSON.stringify(id.slice(FACADE.length))};` : null),
    renderChunk: (code) => transformSync(code, { minifyWhitespace: true, tsconfigRaw: {} }).code,
  };
  const input = Object.fromEntries(Object.entries(entries).map(([name, path]) => [name, FACADE + path]));
  const built = await rollup({ input, plugins: [plugin], external: [/^ungc/], treeshake: false });
  const manualChunks = whole && ((id) => (id.startsWith(FACADE) ? null : whole));
  await built.write({ dir, format: "es", manualChunks, chunkFileNames: "[name].js" });
}
