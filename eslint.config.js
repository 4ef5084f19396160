import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default typescript.config(
  { ignores: ["**/dist/", "**/build/", "test/fixtures/{language,soundness}/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      // Walking a linked structure starts with `let node = this`.
      "@typescript-eslint/no-this-alias": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    // The output of earlier releases must stay as it was written.
    files: ["test/fixtures/released/**"],
    rules: Object.fromEntries(
      ["@typescript-eslint/no-unused-vars", "no-useless-assignment"].map((rule) => [rule, "off"]),
    ),
  },
  {
    files: ["{runtime,src,transforms,collections}/**/*.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
);
