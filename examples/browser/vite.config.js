// Run with `npx vite examples/browser`. Browsers give shared memory only to pages served with these two headers.
export default {
  server: {
    headers: { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" },
  },
  worker: { format: "es" },
};
