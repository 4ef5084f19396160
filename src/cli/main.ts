#!/usr/bin/env node
// Each command loads the compiler only once it runs, so that help and mistakes in usage are answered at once.

import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { buildCommand } from "./build.js";
import { checkCommand } from "./check.js";
import { migrateCommand } from "./migrate.js";
import { EXIT, reportFailure } from "./report.js";
import { verifyCommand } from "./verify.js";

const { description, version } = createRequire(import.meta.url)("../../../package.json") as Record<string, string>;

const program = new Command("ungc").description(description).version(version);
program.addCommand(buildCommand);
program.addCommand(checkCommand);
program.addCommand(migrateCommand);
program.addCommand(verifyCommand);

try {
  for (const command of [program, ...program.commands]) command.exitOverride();
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? EXIT.fine : EXIT.usage;
  if (error.exitCode !== 0 && process.argv.includes("--json")) reportFailure(error.message, true);
}
