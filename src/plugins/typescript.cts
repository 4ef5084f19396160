// `ungc/plugin`, for ts-patch, which loads plugins with `require`.

// eslint-disable-next-line @typescript-eslint/no-require-imports -- the only way to import in a CommonJS module
import plugin = require("./transformer.js");

export = plugin.createTransformer;
