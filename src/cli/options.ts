import { Option } from "commander";
import { DEFAULT_SCHEME, SCHEME_NAMES } from "../../transforms/schemes.js";
import { TARGETS } from "../targets.js";

export interface Reporting {
  json?: boolean;
}

export const schemeOption = (): Option =>
  new Option("--scheme <name>", `how memory is reclaimed; else package.json's, else ${DEFAULT_SCHEME}`).choices(
    SCHEME_NAMES,
  );

export const targetOption = (): Option =>
  new Option("--target <name>", "whether to add a Wasm twin; else package.json's, else wasm").choices(TARGETS);

export const jsonOption = (): Option => new Option("--json", "print the result as JSON");
