// Builds dist/ unless it is newer than every source.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const stamp = join(root, "build/built");
const node = (...args) => execFileSync(process.execPath, args, { cwd: root, stdio: ["ignore", 2, 2] });

const newest = Math.max(
  ...["runtime", "src", "transforms"].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => statSync(join(root, folder, name)).mtimeMs),
  ),
);

async function bundleRuntime() {
  const names = [
    "index",
    "program",
    ...readdirSync(join(root, "runtime/schemes")).map((name) => `schemes/${name.slice(0, -3)}`),
  ];
  rmSync(join(root, "dist/node"), { recursive: true, force: true });
  const input = Object.fromEntries(names.map((name) => [name, join(root, `dist/runtime/${name}.js`)]));
  await bundle(input, join(root, "dist/node"), "runtime");
}

if (!existsSync(join(root, "dist"))) rmSync(join(root, "build"), { recursive: true, force: true });
if (!existsSync(stamp) || statSync(stamp).mtimeMs < newest) {
  node("node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json");
  chmodSync(join(root, "dist/src/cli/main.js"), 0o755);
  await bundleRuntime();
  writeFileSync(stamp, "");
}
await import("./build-collections.js");
