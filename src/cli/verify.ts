import { writeFileSync } from "node:fs";
import { Command, InvalidArgumentError, Option } from "commander";
import { SCHEME_NAMES } from "../../transforms/schemes.js";
import { InputError } from "../diagnostics/diagnostic.js";
import { TARGETS } from "../targets.js";
import { DEFAULTS, type Progress, settingsOf, type VerifyOptions } from "../verify/options.js";
import { jsonOption, type Reporting } from "./options.js";
import { EXIT, type Outcome, report, reportFailure } from "./report.js";

type Flags = Omit<VerifyOptions, "file" | "model"> & Reporting & { model?: string; html?: string };

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`It is not JSON: ${(error as Error).message}`);
  }
}

function parseNumber(text: string): number {
  if (text === "all") return Infinity;
  if (text.trim() === "" || Number.isNaN(Number(text))) throw new InvalidArgumentError("It is not a number.");
  return Number(text);
}

const parseShapes = (text: string): number[][] => text.split(",").map((shape) => shape.split("+").map(parseNumber));

const addOwner = (text: string, owners: string[][] = []): string[][] => [...owners, text.split(",")];

/** A terminal gets one line that is rewritten, and a log a new line now and then. */
function progressMeter(): { show(progress: Progress): void; clear(): void } {
  const { stderr } = process;
  const [interval, erase] = stderr.isTTY ? [100, "\r\x1b[K"] : [10_000, ""];
  let last = performance.now();
  return {
    show({ scheme, done, total, states }) {
      if (performance.now() - last < interval) return;
      last = performance.now();
      stderr.write(
        `${erase}${scheme}: scenario ${done + 1} of ${total}, ${states.toLocaleString("en")} states${erase ? "" : "\n"}`,
      );
    },
    clear: () => void stderr.write(erase),
  };
}

async function verifyFile(file: string, { json, html, model, ...options }: Flags): Promise<number> {
  try {
    settingsOf({ ...options, file });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    reportFailure(error.message, json);
    return EXIT.usage;
  }
  let isIncomplete = false;
  const status = await report(json, async (): Promise<Outcome> => {
    const { CompileError, formatHtml, formatReport, verify } = await import("../verify/index.js");
    const { loadModel } = await import("../verify/subject/model.js");
    const meter = progressMeter();
    try {
      const found = await verify({
        ...options,
        file,
        model: model === undefined ? model : loadModel(model, file),
        onProgress: meter.show,
      });
      const text = formatReport(found, process.stdout.columns);
      const data = { ...found, diagnostics: [] };
      isIncomplete = found.status === "incomplete";
      if (html !== undefined) savePage(html, formatHtml(found));
      return { data, text, failed: found.status !== "passed" };
    } catch (error) {
      if (!(error instanceof CompileError)) throw error;
      return { data: { diagnostics: error.diagnostics }, text: "" };
    } finally {
      meter.clear();
    }
  });
  return isIncomplete ? EXIT.incomplete : status;
}

/** A page that cannot be written must not cost the result of a long search. */
function savePage(path: string, page: string): void {
  try {
    writeFileSync(path, page);
  } catch (error) {
    console.error(`ungc: the timeline was not saved: ${(error as Error).message}`);
    process.exitCode = EXIT.errors;
  }
}

const number = (flags: string, description: string): Option => {
  const option = new Option(flags, description).argParser(parseNumber);
  option.description += ` (default: ${DEFAULTS[option.attributeName() as "seed"]})`;
  return option;
};

export const verifyCommand = new Command("verify")
  .description("search a class's interleavings for wrong results, misuse of memory, leaks and waiting")
  .argument("<file>", "the TypeScript file that declares or imports the class")
  .requiredOption("--class <name>", "the Shared class to check")
  .addOption(
    new Option("--scheme <name>", "else package.json's; ideal checks the source alone").choices([
      ...SCHEME_NAMES,
      "ideal",
    ]),
  )
  .addOption(new Option("--target <name>", "which compiled form to step; else package.json's").choices(TARGETS))
  .option("--args <json>", "the constructor's arguments, such as [2]; else they are made up", parseJson)
  .option("--methods <names>", "the members to call, with commas between", (text) => text.split(","))
  .option("--values <json>", 'values for parameters, such as {"key":["a","b"]}', parseJson)
  .option("--scenario <json>", 'your own, such as {"before":[["push",1]],"threads":[[["pop"]],[["pop"]]]}', parseJson)
  .option("--model <export>", "a sequential model: NAME in the same file, or FILE#NAME")
  .option("--owner <names>", "methods that only one thread calls; repeat it for another thread", addOwner)
  .option("--blocking", "accept calls that wait for another thread, and look for deadlocks")
  .option("--invariant <method>", "check that it returns true at the end, and not the results")
  .option("--at-rest <names>", "members to call only when all threads have finished", (text) => text.split(","))
  .option("--require-coverage [percent]", "exit with 3 unless all branches, or this share, were raced", parseNumber)
  .addOption(number("--preemptions <n>", "explore every schedule with at most this many"))
  .option("--no-kills", "do not let a thread die and be recovered")
  .addOption(number("--kill-preemptions <n>", "preemptions in the schedules that have a death"))
  .addOption(number("--random <n>", "random schedules for each scenario"))
  .option(
    "--shapes <list>",
    `calls on each thread (default: ${DEFAULTS.shapes.map((shape) => shape.join("+"))})`,
    parseShapes,
  )
  .addOption(number("--prefix <n>", "the most calls before the threads start"))
  .addOption(number("--longest-prefix <n>", "the same, on the way to a new branch"))
  .addOption(number("--scenarios <n|all>", "generated scenarios to explore under the scheme"))
  .addOption(number("--source-scenarios <n|all>", "and over an ideal collector, first"))
  .addOption(number("--seconds <n>", "search for this long; exit with 3 if the required part takes longer"))
  .addOption(number("--jobs <n>", "threads that search"))
  .addOption(number("--seed <n>", "for every random choice"))
  .addOption(number("--loop-limit <n>", "loop turns after which a call counts as stuck"))
  .addOption(number("--capacity <bytes>", "the size of the checker's heap"))
  .addOption(number("--batch <n>", "garbage that a thread saves up; 64 in a real heap"))
  .option("--keep-going", "report one failure of each kind, not only the first")
  .option("--replay <seed>", "run one failure again")
  .option("--html <file>", "write the report, with timelines, as one page")
  .addOption(jsonOption())
  .action(async (file: string, flags: Flags) => {
    const status = await verifyFile(file, flags);
    if (status !== EXIT.fine) process.exitCode = status;
  });
