import { defineConfig } from "vitest/config";
import quick from "../vitest.config.js";

/** These run here too, under the schemes that `npm test` leaves out. */
const BY_SCHEME = [
  "examples",
  "language/fixtures",
  "language/following",
  "runtime/deaths",
  "runtime/memory",
  "runtime/workers",
];

export default defineConfig({
  test: {
    ...quick.test,
    include: ["test/**/*.slow.js", ...BY_SCHEME.map((name) => `test/${name}.test.js`)],
    exclude: ["test/integrations/**"],
    env: { SCHEME_SHARE: "slow" },
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
