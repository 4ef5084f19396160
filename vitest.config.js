import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    // The default leaves a core idle, which on two cores is half of them.
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Built files load natively, so that tests and the workers that they start run the same code.
    server: { deps: { external: [/\/dist\//, /\/build\//] } },
  },
});
