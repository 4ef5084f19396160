import { bundlerPlugin } from "./bundler.js";

export type { PluginOptions } from "./session.js";

const ungc: typeof bundlerPlugin.vite = bundlerPlugin.vite;

// The second name is what `require` returns.
export { ungc as default, ungc as "module.exports" };
