import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { openPage } from "../../helpers/browser.ts";
import { example, workspace } from "../../helpers/files.ts";

/** Opens a file with the network off, and lists all that the page asks for or complains of. */
async function openOffline(path) {
  const page = await openPage({ offline: true, viewport: { width: 1366, height: 768 } });
  const events = [];
  page.on("request", (request) => events.push(request.url())).on("console", (message) => events.push(message.text()));
  await page.goto(pathToFileURL(path).href);
  expect(events).toEqual([pathToFileURL(path).href]);
  return page;
}

/** Texts that overlap another, or leave their picture. */
const clashesIn = (page) =>
  page.$$eval("svg", (pictures) =>
    pictures.flatMap((svg) => {
      const frame = svg.getBoundingClientRect();
      const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
      // A text's box includes a pixel or two of leading.
      const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
      const outside = (a) => a.left < frame.left - 1 || a.right > frame.right + 1 || a.bottom > frame.bottom + 1;
      return texts.filter(([, a]) => outside(a) || texts.some(([, b]) => a !== b && meet(a, b))).map(([text]) => text);
    }),
  );

test.each([
  ["integrator", 0],
  ["lorenz", 4],
  ["questions", 0],
])(
  "the report of %s opens offline, in light and dark",
  async (name, seed) => {
    const { nefc, path } = workspace();
    expect(nefc("report", example(name), "-o", "r.html", "--threads", "1").status).toBe(0);
    const page = await openOffline(path("r.html"));
    expect(await page.textContent("h1")).toBe(name);
    expect(await page.textContent("dl")).toMatch(new RegExp(`passed.*Seed${seed}.*nefc \\d`, "s"));
    for (const part of ["#graph rect", "#probes .line", "#probes .reference", "#ensembles .spikes", "#decoders td"])
      expect(await page.locator(part).count(), part).toBeGreaterThan(0);
    expect(await clashesIn(page)).toEqual([]);
    expect(await page.$eval("html", (html) => html.scrollWidth <= html.clientWidth)).toBe(true);
    const colours = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return page.$eval("#probes text", (text) => [
        getComputedStyle(text).fill,
        getComputedStyle(document.body).backgroundColor,
      ]);
    };
    expect(await colours("light")).toEqual(["rgb(27, 31, 36)", "rgb(255, 255, 255)"]);
    expect(await colours("dark")).toEqual(["rgb(230, 233, 237)", "rgb(20, 23, 28)"]);
  },
  60_000,
);

test("names and descriptions stay text, in the report and in the figure", async () => {
  const words = `</title><b id="x">&amp; {{name}} ]]> '`;
  const spec = {
    name: `${words}\u0000\u001b\uffff\ud800`,
    description: words,
    time: 0.1,
    inputs: { u: 1 },
    probes: { ["long".repeat(60)]: "u", ["__proto__"]: "u" },
    checks: { holds: { probe: "__proto__", rmse: 1 } },
  };
  const { nefc, path } = workspace({ "m.json": JSON.stringify(spec) });
  expect(nefc("report", "m.json", "-o", "r.html").stderr).toBe("wrote r.html\n");
  expect(nefc("run", "m.json", "-o", "r.csv", "--plot", "r.svg").status).toBe(0);
  const shown = words + "\ufffd".repeat(4);
  const page = await openOffline(path("r.html"));
  expect(await page.locator("h1, .description").allTextContents()).toEqual([shown, words]);
  expect(await page.locator("b, script").count()).toBe(0);
  expect(await clashesIn(page)).toEqual([]);
  await page.goto(pathToFileURL(path("r.svg")).href);
  expect(await page.evaluate(() => [document.documentElement.localName, document.title])).toEqual(["svg", shown]);
  expect(await page.locator("parsererror, b").count()).toBe(0);
  expect(await clashesIn(page)).toEqual([]);
}, 60_000);

test("a pulse of one step in a million reaches the top of a small figure", async () => {
  const spec = { time: 1000, inputs: { u: "abs(t - 612.345) < 0.0005" }, probes: { p: { target: "u", synapse: 0 } } };
  const { nefc, path, read } = workspace({ "m.json": JSON.stringify(spec) });
  expect(nefc("run", "m.json", "-o", "r.npz", "--plot", "r.svg").status).toBe(0);
  expect(read("r.svg").length).toBeLessThan(50_000);
  const page = await openOffline(path("r.svg"));
  // The area inside the axes is 150 pixels high.
  expect(await page.$eval(".line", (line) => line.getBBox().height)).toBe(150);
}, 60_000);
