import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { chromiumOptions } from "../../scripts/swiftshader.mjs";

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
