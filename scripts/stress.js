// The runtime's tests at full size.
import { spawnSync } from "node:child_process";

const sizes = { STRESS_KILLS: "1000", STRESS_PAIRS: "10000000", STRESS_OPERATIONS: "20000", SCHEME_SHARE: "all" };
const args = ["node_modules/vitest/vitest.mjs", "run", "test/runtime", ...process.argv.slice(2)];
process.exitCode =
  spawnSync(process.execPath, args, { stdio: "inherit", env: { ...sizes, ...process.env } }).status ?? 1;
