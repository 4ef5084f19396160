import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Built files load natively, so that tests and the workers that they start run the same code.
    server: { deps: { external: [/\/dist\//, /\/build\//] } },
  },
});
