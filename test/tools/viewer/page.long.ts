import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openViewer } from "../../helpers/browser.ts";
import { example, parseCsv, workspace } from "../../helpers/files.ts";
import { mean, range } from "../../helpers/simulate.ts";

const CHANNEL = `# A comment that saving must keep.
name: channel
inputs:
  drive: 0.5
ensembles:
  a: { neurons: 200 }
connections:
  - { pre: drive, post: a, synapse: 0.005 }
probes:
  value: a
`;

const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
const panel = (page, name) => page.getByRole("region", { name, exact: true });
const clock = async (page) => Number.parseFloat(await page.getByRole("timer").textContent());
const reading = async (plot) => Number((await plot.locator("data").first().textContent()).replace("−", "-"));

async function open(spec) {
  const folder = workspace({ "spec.yaml": spec });
  return { ...folder, page: await openViewer(folder.path("spec.yaml")) };
}

async function fill(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(panel(page, name), "Download CSV")]);
  return parseCsv(readFileSync(await file.path(), "utf8"));
}

/** Pixels with a hue. Axes and text are grey, so these are data. */
const coloured = (plot) =>
  plot.locator("canvas").evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width - 70 || 1, canvas.height);
    let count = 0;
    for (let k = 0; k < data.length; k += 4) if (data[k + 3] > 99 && Math.abs(data[k] - data[k + 2]) > 60) count++;
    return count;
  });

test("the decoded value follows a slider, and the spec's signal once it is released", async () => {
  const { page } = await open(CHANNEL);
  const value = panel(page, "a · Value");
  const sliders = panel(page, "drive · Sliders");
  await value.locator("canvas").waitFor();
  await fill(page, "Filter (ms)", "50");
  await press(page, "Play");
  // 200 neurons behind a filter of 50 ms are well within 0.05.
  await eventually(() => reading(value)).toBeCloseTo(0.5, 1);
  await sliders.getByRole("slider").fill("-0.7");
  await eventually(() => reading(value)).toBeCloseTo(-0.7, 1);
  await press(sliders, "Release");
  await eventually(() => reading(value)).toBeCloseTo(0.5, 1);
});

test("a typed vector sets an input and is named as the strongest word, and a bad one gets its message", async () => {
  const { page } = await open(`
vocabularies: { words: { dimensions: 64, names: [A, B, C, D, E, F, G, H, RED, SQUARE] } }
inputs: { see: A }
probes: { seen: { target: see, similarity: words } }
view: { play: true }
`);
  const plot = panel(page, "see · Similarity");
  const box = panel(page, "see · Expression");
  const strongest = () => plot.getByRole("listitem").first().textContent();
  // Words have length 1.
  await eventually(strongest).toBe("A1.00");
  await fill(page, "Expression", "2*SQUARE");
  await eventually(strongest).toBe("SQUARE2.00");
  await fill(page, "Expression", "RED*SQARE");
  await box.getByText('did you mean "SQUARE"').waitFor();
  expect(await strongest()).toBe("SQUARE2.00");
  await press(box, "Release");
  await eventually(strongest).toBe("A1.00");
});

test("a second target joins a plot by its settings, and is saved with it", async () => {
  const { page, read } = await open(`${CHANNEL}view: { stop: 0.2 }\n`);
  await press(panel(page, "a · Value"), "Settings");
  await fill(page, "Overlay", "drive");
  await panel(page, "a, drive · Value").locator("canvas").waitFor();
  await fill(page, "Filter (ms)", "0");
  await press(page, "Play");
  await eventually(() => clock(page)).toBe(0.2);
  const { header, rows } = await download(page, "a, drive · Value");
  expect(header).toEqual(["time", "a", "drive", "a ideal", "drive ideal"]);
  // The synapse has had 40 time constants.
  for (const value of rows.at(-1).slice(2)) expect(Number(value)).toBeCloseTo(0.5, 5);
  await press(page, "Save layout");
  await page.getByText("Layout saved").waitFor();
  expect(read("spec.yaml")).toMatch(/overlay: \[ ?drive ?\]/);
});

test("a plot of utilities marks the rule that acts", async () => {
  const { page } = await open(`time: 0.3
actions: { choose: { rules: { low: { if: 0.2 }, high: { if: 0.8 } } } }
view: { play: true }
`);
  await eventually(() => clock(page)).toBe(0.3);
  const labels = panel(page, "choose · Utilities").locator(".unseen");
  await eventually(() => labels.allTextContents()).toEqual(["high (chosen)0.80", "low0.20"]);
});

test("the view starts and stops the run, and the filter, scrubbing, steps and CSV agree with the equations", async () => {
  const view = "view: { play: true, stop: 0.3, filter: 0.1, panels: [{ plot: value, target: drive }] }\n";
  const { page } = await open(CHANNEL + view);
  await eventually(() => clock(page)).toBe(0.3);
  const plot = panel(page, "drive · Value");
  await eventually(async () => (await download(page, "drive · Value")).rows.length).toBe(300);
  // A step of 0.5 through a low-pass filter, to the rounding of 300 sums of 32-bit floats.
  for (const [time, value] of (await download(page, "drive · Value")).rows) {
    expect(Number(value)).toBeCloseTo(0.5 * (1 - Math.exp(-time / 0.1)), 5);
  }
  await page.getByLabel("Time shown").fill("100");
  await eventually(() => reading(plot)).toBe(0.32);
  await fill(page, "Filter (ms)", "0");
  await eventually(() => reading(plot)).toBe(0.5);
  await press(page, "Step");
  await eventually(() => clock(page)).toBe(0.301);
  await press(page, "Reset");
  await eventually(() => clock(page)).toBe(0);
});

test("the mode and a panel's settings change what is shown", async () => {
  const { page } = await open(CHANNEL.replace("0.5", "[0.5, -0.25]").replace("200", "200, dimensions: 2"));
  const value = panel(page, "a · Value");
  await press(value, "Settings");
  await fill(page, "Dimensions", "1");
  await page.getByLabel("Mode").selectOption("direct");
  await panel(page, "a · Spikes").locator(".notice", { hasText: "neurons" }).waitFor();
  await press(page, "Play");
  await eventually(() => clock(page)).toBeGreaterThan(0.4);
  await press(page, "Pause");
  // With no neurons there is no noise, and the filters have long settled.
  const { header, rows } = await download(page, "a · Value");
  expect(header.slice(0, 2)).toEqual(["time", "a[1]"]);
  for (const row of rows.slice(-50)) expect(Number(row[1])).toBeCloseTo(-0.25, 5);
});

test("a layout made by keyboard and pointer is saved, and comes back", async () => {
  const { page, read } = await open(CHANNEL);
  await page.getByRole("button", { name: "ensemble a" }).press("Enter");
  await page.getByRole("button", { name: "Tuning curves" }).press("Enter");
  await press(page, "Close details");
  const place = (name) =>
    panel(page, name).evaluate(({ parentElement }) =>
      ["x", "y", "w", "h"].map((key) => parentElement.gridstackNode[key]),
    );
  const [, , width, height] = await place("a · Tuning curves");
  const handle = panel(page, "a · Tuning curves").getByRole("heading");
  await handle.press("Shift+ArrowLeft");
  await handle.press("Shift+ArrowDown");
  expect((await place("a · Tuning curves")).slice(2)).toEqual([width - 1, height + 1]);
  const [x, y] = await place("a · Tuning curves");
  await handle.press("ArrowRight");
  await handle.press("ArrowUp");
  expect((await place("a · Tuning curves"))[0]).toBe(x + 1);
  expect((await place("a · Tuning curves"))[1]).toBeLessThan(y);
  await handle.hover();
  await page.mouse.down();
  await page.mouse.move(1100, 100, { steps: 5 });
  await page.mouse.up();
  expect((await place("a · Tuning curves"))[0]).toBeGreaterThan(x + 1);

  const names = ["Graph", "a · Value", "a · Tuning curves"];
  const before = await Promise.all(names.map(place));
  await press(page, "Save layout");
  await page.getByText("Layout saved").waitFor();
  expect(read("spec.yaml").slice(0, CHANNEL.length + 5)).toBe(`${CHANNEL}view:`);
  await page.reload();
  expect(await Promise.all(names.map(place))).toEqual(before);
});

test("a broken spec shows its line while the last model stays, and mending it loads the new one", async () => {
  const { page, write } = await open(CHANNEL);
  await page.getByRole("button", { name: "ensemble a" }).waitFor();
  write("spec.yaml", CHANNEL.replace("post: a", "post: b"));
  await eventually(() => page.locator(".problems").textContent()).toMatch(/line 8.*post: b/s);
  await press(page, "Play");
  await eventually(() => reading(panel(page, "a · Value"))).toBeCloseTo(0.5, 1);
  await press(page, "Pause");
  write("spec.yaml", CHANNEL.replace("200", "300").replace("0.5", "-0.3"));
  await page.getByText("300 neurons", { exact: true }).waitFor();
  await eventually(() => page.locator(".problems").isVisible()).toBe(false);
  await press(page, "Play");
  await eventually(() => reading(panel(page, "a · Value"))).toBeCloseTo(-0.3, 1);
});

test("every kind of plot draws its data, and downloads it", async () => {
  const { page } = await open(`
vocabularies:
  words: { dimensions: 2, names: [A] }
inputs:
  drive: [sin(9*t), cos(9*t)]
ensembles:
  a: { neurons: 30, dimensions: 2, origins: { square: { function: [x0^2, x1] } } }
  b: { neurons: 30, dimensions: 2 }
connections:
  - { pre: drive, post: a }
  - { name: link, pre: a.square, post: b }
view:
  play: true
  stop: 0.5
  panels:
    - { plot: value, target: a, label: value }
    - { plot: xy, target: a, label: xy }
    - { plot: raster, target: a, label: raster }
    - { plot: voltage, target: a, label: voltage }
    - { plot: rates, target: a, label: rates }
    - { plot: tuning, target: a, label: tuning }
    - { plot: decoded, target: a.square, label: decoded }
    - { plot: weights, target: link, label: weights }
    - { plot: similarity, target: a, vocabulary: words, label: similarity }
    - { plot: function, target: drive, basis: x^i, domain: [0, 2], label: function }
`);
  await eventually(() => clock(page)).toBe(0.5);
  for (const name of "value xy raster voltage rates tuning decoded weights similarity function".split(" ")) {
    await panel(page, name).scrollIntoViewIfNeeded();
    await expect.poll(() => coloured(panel(page, name)), { timeout: 20_000, message: name }).toBeGreaterThan(100);
    const { header, rows } = await download(page, name);
    expect(new Set(rows.map((row) => row.length)), name).toEqual(new Set([header.length]));
  }
  await fill(page, "Filter (ms)", "0");
  // Chromium drops a page's eleventh download within one second.
  await page.waitForTimeout(1100);
  // The line sin(9t) + cos(9t) x, as the mean of the last ten steps, from 32-bit values.
  const [sin, cos] = [Math.sin, Math.cos].map((f) => mean(range(10).map((k) => f(9 * (0.5 - k / 1000)))));
  for (const [x, value] of (await download(page, "function")).rows) {
    expect(Number(value)).toBeCloseTo(sin + cos * x, 4);
  }
});

test("a spec's words stay text in the page, and no formula in a download", async () => {
  const { page } = await open(`${CHANNEL}description: <img src=x>
view: { panels: [{ plot: function, target: a, basis: x, label: "=1+<b>2</b>" }] }
`);
  await page.getByText("<img src=x>").waitFor();
  await panel(page, "=1+<b>2</b>").locator("canvas").waitFor();
  expect(await page.locator("img, b").count()).toBe(0);
  expect((await download(page, "=1+<b>2</b>")).header[1]).toBe("'=1+<b>2</b>");
});

test("networks fold, and a search finds what is folded away", async () => {
  const page = await openViewer(example("questions"));
  const toggle = page.getByRole("button", { name: /^(Fold|Unfold) cleanup$/ });
  const inner = page.locator('.box[data-path="cleanup.input"]');
  if ((await toggle.getAttribute("aria-label")) === "Unfold cleanup") await toggle.press("Enter");
  expect(await inner.count()).toBe(1);
  await toggle.press("Enter");
  expect(await inner.count()).toBe(0);
  await page.keyboard.press("/");
  await page.keyboard.type("cleanup.inp");
  await page.keyboard.press("Enter");
  await page.getByRole("complementary").getByRole("heading", { name: "cleanup.input" }).waitFor();
  expect(await inner.count()).toBe(1);
});

test("a check's plot is filtered as its probe is, so a passing line lies on what it expects", async () => {
  const { page } = await open(`inputs: { u: 1 }
probes: { slow: { target: u, synapse: 0.1 } }
checks: { lags: { probe: slow, expect: 1 - exp(-t/0.1), rmse: 0.01 } }
view: { play: true, stop: 0.1 }
`);
  await eventually(() => clock(page)).toBe(0.1);
  await eventually(() => reading(panel(page, "probes.slow · Value"))).toBe(0.63);
  await page.getByText("filtered as the check is").waitFor();
});
