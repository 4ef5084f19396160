// Writes docs/diagnostics.md from the catalogue.

import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { CATALOGUE } from "../dist/src/diagnostics/catalogue.js";

export const PAGE = fileURLToPath(new URL("../docs/diagnostics.md", import.meta.url));

const INTRODUCTION = `# Diagnostics

<!-- Generated from src/diagnostics/catalogue.ts by \`npm run docs:diagnostics\`. -->

Each diagnostic has a file, line and column, a code frame, one of these codes and a fix. A code never changes its
meaning. An error stops the build and a warning does not. [The language reference](language.md) says what is allowed.
`;

export function diagnosticsPage() {
  const withGaps = (text) => text.replace(/\{\d\}/g, "…");
  const sections = Object.entries(CATALOGUE)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([code, { message, fix, severity }]) => {
      const said = message === "{0}" ? "TypeScript's own message." : withGaps(message);
      return `## ${code}\n\n${severity ? "Warning" : "Error"}: ${said}\n\nFix: ${withGaps(fix)}\n`;
    });
  return [INTRODUCTION, ...sections].join("\n");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, diagnosticsPage());
