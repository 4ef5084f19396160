// What happened in a run besides its figures.

export class Log {
  skipped = [];
  failures = [];
  versions = [];
  #start = Date.now();

  get seconds() {
    return Math.round((Date.now() - this.#start) / 1000);
  }

  /** On a terminal each message replaces the last. Elsewhere the many short builds go unmentioned. */
  progress(text) {
    if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text && `${this.seconds} s  ${text}`}`);
    else if (text && !text.startsWith("building")) console.error(`${this.seconds} s  ${text}`);
  }

  skip(name, reason) {
    this.skipped.push({ name, reason });
  }

  version(text) {
    if (!this.versions.includes(text)) this.versions.push(text);
  }

  /** One failure should not cost the rest of a long run: it is recorded, and the result is undefined. */
  async attempt(name, action) {
    try {
      return await action();
    } catch (error) {
      this.progress("");
      console.error(`${name} failed: ${error.message}`);
      this.failures.push({ name, reason: error.message });
      return undefined;
    }
  }
}
