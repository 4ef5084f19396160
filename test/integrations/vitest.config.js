import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/integrations/*.slow.js"], testTimeout: 600_000, hookTimeout: 600_000 },
});
