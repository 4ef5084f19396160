import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "vite";

/** The chunk that Vite makes of a page that uses one export of ungc/collections. */
export async function bundleOf(name) {
  const root = fileURLToPath(new URL("../../build/bundle", import.meta.url));
  const input = join(root, `${name}.js`);
  mkdirSync(root, { recursive: true });
  writeFileSync(input, `import { ${name} } from "ungc/collections";\nglobalThis.made = new ${name}();\n`);
  const options = { write: false, rolldownOptions: { input } };
  return (await build({ root, configFile: false, logLevel: "error", build: options })).output[0];
}
