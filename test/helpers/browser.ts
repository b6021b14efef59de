import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { chromiumOptions } from "../../scripts/swiftshader.mjs";
import { cli } from "./files.ts";

/** A page in a real Chromium, which closes when the test ends. */
export async function openPage(options = {}) {
  const browser = await chromium.launch(chromiumOptions());
  onTestFinished(() => browser.close());
  return (await browser.newContext(options)).newPage();
}

/** Serves a folder on loopback until the test ends, and gives its address. */
export async function serve(folder) {
  const server = createServer(({ url }, response) => {
    try {
      const body = readFileSync(join(folder, url));
      response
        .writeHead(200, {
          "content-type": { ".js": "text/javascript", ".html": "text/html" }[extname(url)] ?? "text/plain",
        })
        .end(body);
    } catch {
      response.writeHead(404).end();
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Runs `nefc view` on a spec until the test ends, and opens it at laptop size. Faults in the page fail the test. */
export async function openViewer(spec, options = {}) {
  const server = spawn(process.execPath, [cli, "view", spec, "--no-open"], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void server.kill());
  const address = await new Promise((resolve, reject) => {
    createInterface(server.stdout).on("line", (line) => {
      const found = /http:\S+/.exec(line);
      if (found) resolve(found[0]);
    });
    server.on("exit", () => reject(new Error("nefc view ended before it printed an address.")));
  });
  const page = await openPage({ viewport: { width: 1366, height: 768 }, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => request.url().includes(new URL(address).host) || faults.push(request.url()));
  onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(address);
  return page;
}
