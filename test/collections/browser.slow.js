// Real Chromium, against production builds by Vite.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { build, preview } from "vite";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../support/programs.js";

const onPath = (name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name));
const executablePath =
  process.env.CHROMIUM ?? ["chromium", "chromium-browser", "google-chrome"].flatMap(onPath).find(existsSync);
if (!executablePath)
  process.stderr.write("Skipped the browser tests: there is no chromium on PATH, and CHROMIUM is not set.\n");

const SOON = { timeout: 30_000 };

describe.skipIf(!executablePath)("in Chromium", () => {
  const servers = [];
  const urls = {};
  let browser, pages;

  async function serve(config) {
    servers.push(await preview({ ...config, preview: { host: "127.0.0.1", port: 0, ...config.preview } }));
    return servers.at(-1).resolvedUrls.local[0];
  }

  async function bundle(folder, name) {
    const config = {
      root: join(ROOT, folder),
      configFile: join(ROOT, "examples/browser/vite.config.js"),
      logLevel: "error",
      build: { outDir: join(pages, name), emptyOutDir: true },
    };
    await build(config);
    return config;
  }

  /** Runs `action` on a fresh page, which must raise no error. */
  async function visit(url, action) {
    const page = await browser.newPage();
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    try {
      await page.goto(url);
      await action(page);
      expect(errors).toEqual([]);
    } finally {
      await page.close();
    }
  }

  beforeAll(async () => {
    pages = mkdtempSync(join(tmpdir(), "ungc-pages-"));
    browser = await chromium.launch({ executablePath });
    urls.example = await serve(await bundle("examples/browser", "example"));
    const probe = await bundle("test/collections/page", "probe");
    urls.isolated = await serve(probe);
    urls.plain = await serve({ ...probe, preview: { headers: {} } });
  });

  afterAll(async () => {
    await Promise.all([browser, ...servers].map((each) => each?.close()));
    rmSync(pages, { recursive: true });
  });

  test("the example runs on after a worker is terminated, and reaps it", () =>
    visit(urls.example, async (page) => {
      const shown = (id) => async () => Number((await page.textContent(`#${id}`)).replace(/\D/g, ""));
      await expect.poll(shown("threads"), SOON).toBe(3);
      await expect.poll(shown("operations"), SOON).toBeGreaterThan(0);
      await page.click("#terminate");
      await expect.poll(shown("threads"), SOON).toBe(2);
      await expect.poll(shown("operations"), SOON).toBeGreaterThan(await shown("operations")());
      expect(await page.textContent("#problem")).toBe("");
    }));

  test("without isolation, importing works and creating a heap names both headers", () =>
    visit(urls.plain, async (page) => {
      expect(await page.evaluate("[crossOriginIsolated, typeof SharedMap]")).toEqual([false, "function"]);
      await expect(page.evaluate("new SharedMap()")).rejects.toThrow(/Opener-Policy.*Embedder-Policy/);
    }));

  test("the page awaits what a blocked worker relays, and refuses to block itself", () =>
    visit(urls.isolated, async (page) => {
      const echoed = await page.evaluate(async () => {
        const { SharedQueue, startWorker } = globalThis;
        const [queue, replies] = [new SharedQueue(), new SharedQueue()];
        startWorker("relay", queue);
        queue.push(replies);
        const items = ["", "\0😀\ud800", "x".repeat(2 ** 20), { text: "é" }, 0.5];
        const takes = items.map(() => replies.take());
        for (const item of items) queue.push(item);
        return JSON.stringify(await Promise.all(takes)) === JSON.stringify(items);
      });
      expect(echoed).toBe(true);
      await expect(page.evaluate("new SharedQueue().takeSync()")).rejects.toThrow(/would block the page/);
    }));

  test.for(["idle", "close", "block", "spin"])(
    "a worker that dies is reaped, and only once it has stopped: %s",
    (job) =>
      visit(urls.isolated, async (page) => {
        const late = await page.evaluate(async (job) => {
          const { SharedQueue, heapOf, startWorker } = globalThis;
          const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
          const queue = new SharedQueue();
          const worker = startWorker(job, queue);
          await queue.take();
          if (job !== "close") worker.terminate();
          for (let waited = 0; heapOf(queue).stats().threads > 1; waited += 10) {
            if (waited > 20_000) return "never reaped";
            await pause(10);
          }
          queue.clear();
          await pause(200);
          return queue.size;
        }, job);
        expect(late).toBe(0);
      }),
  );
});
