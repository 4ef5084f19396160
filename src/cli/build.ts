import { Command, Option } from "commander";
import type { BuildOptions } from "../files/mirror.js";
import { jsonOption, type Reporting, schemeOption, targetOption } from "./options.js";
import { counted, type Outcome, report } from "./report.js";

async function buildFolder(folder: string, options: BuildOptions): Promise<Outcome> {
  const { build } = await import("../files/mirror.js");
  const data = await build(folder, options);
  const { classes, scheme, target, written, removed } = data;
  const compiled = `Compiled ${counted(classes.length, "shared class", "shared classes")} (${scheme}, ${target})`;
  const removals = removed.length > 0 ? `, ${removed.length} removed` : "";
  return { data, text: `${compiled} into ${options.out}: ${counted(written.length, "file")} written${removals}.` };
}

export const buildCommand = new Command("build")
  .description("mirror a folder, with its shared code compiled")
  .argument("<dir>", "the folder of sources")
  .requiredOption("--out <dir>", "where the mirror goes")
  .addOption(schemeOption())
  .addOption(targetOption())
  .addOption(new Option("--emit <language>", "js runs under plain node").choices(["ts", "js"]).default("ts"))
  .addOption(jsonOption())
  .action(async (folder: string, options: BuildOptions & Reporting) => {
    process.exitCode = await report(options.json, () => buildFolder(folder, options));
  });
