// Everything that is measured runs in a process of its own, which answers with one line of JSON at a time.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

/** How long past its expected time an answer may be before the process counts as hung. */
const PATIENCE_SECONDS = 90;

export class Child {
  #process;
  #lines;
  #ended;
  #errors = "";

  constructor([command, ...args]) {
    this.#process = spawn(command, args.map(String));
    this.#lines = createInterface({ input: this.#process.stdout })[Symbol.asyncIterator]();
    this.#process.stderr.on("data", (text) => (this.#errors += text));
    // A write to a dead process fails. `answer` reports the death itself.
    this.#process.stdin.on("error", () => {});
    this.#ended = new Promise((resolve) => {
      this.#process.on("close", (status, signal) => resolve(`ended with ${signal ?? `status ${status}`}`));
      this.#process.on("error", (error) => resolve(error.message));
    });
  }

  ask(line, seconds) {
    this.#process.stdin.write(`${line}\n`);
    return this.answer(seconds);
  }

  async answer(seconds = 0) {
    let hung = false;
    const timer = setTimeout(() => (hung = this.#process.kill("SIGKILL")), 1000 * (seconds + PATIENCE_SECONDS));
    const { value, done } = await this.#lines.next();
    clearTimeout(timer);
    if (!done) return JSON.parse(value);
    const ending = await this.#ended;
    throw new Error(`${hung ? "hung" : ending}\n${this.#errors}`.trim());
  }

  async close() {
    this.#process.kill("SIGKILL");
    await this.#ended;
  }
}

/** The command that runs a script with one argument, in JSON. */
export const nodeCommand = (script, settings) => [
  process.execPath,
  ...process.execArgv,
  fileURLToPath(script),
  JSON.stringify(settings),
];

/** Runs a command that answers once. */
export async function runCommand(command, seconds) {
  const child = new Child(command);
  try {
    return await child.answer(seconds);
  } finally {
    await child.close();
  }
}

export const runScript = (script, settings, seconds) => runCommand(nodeCommand(script, settings), seconds);
