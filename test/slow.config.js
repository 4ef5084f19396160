import { defineConfig } from "vitest/config";
import quick from "../vitest.config.js";

export default defineConfig({
  test: {
    ...quick.test,
    include: ["test/**/*.slow.js", "test/runtime/workers.test.js", "test/language/fixtures.test.js"],
    env: { SCHEME_SHARE: "slow" },
    exclude: ["test/integrations/**"],
    testTimeout: 600_000,
  },
});
