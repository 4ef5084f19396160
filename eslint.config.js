import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** A stage of the front end imports only from those before it. */
const STAGES = ["source", "model", "analysis", "values", "builtins", "lowering", "host"];
const stageRules = STAGES.slice(0, -1).map((stage, index) => ({
  files: [`src/frontend/${stage}/*.ts`],
  rules: {
    "no-restricted-imports": ["error", { patterns: [{ regex: `^\\.\\./(${STAGES.slice(index + 1).join("|")})/` }] }],
  },
}));

export default typescript.config(
  { ignores: ["**/dist/", "**/build/", "test/fixtures/{language,soundness}/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  stageRules,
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
