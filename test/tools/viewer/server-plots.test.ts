import { expect, test } from "vitest";
import { byMagnitude, lanesAxis, layOutAxis } from "../../../src/tools/charts/axes.ts";
import { simulate } from "../../helpers/simulate.ts";
import { viewing } from "./server-support.ts";

const WORDS = `
vocabularies: { words: { dimensions: 16, names: [A, B] } }
inputs: { u: A }
nodes: { n: { dimensions: 16 } }
connections: [{ pre: u, post: n, synapse: 0 }]
`;
/** To the rounding of 32-bit sums. */
const near = (values) => values.map((each) => expect.closeTo(each, 5));
const plots = (page) => page.last.model.view.panels.map(({ x, y, width, height, ...panel }) => panel);

test("a typed vector holds an input, outlasts a bad one and a new seed, and can be released", async () => {
  const { page, write } = await viewing(WORDS);
  expect(plots(page)).toContainEqual({ plot: "expression", target: "u" });
  const similarity = { plot: "similarity", target: "n" };
  const type = async (text) => (await page.ask({ type: "expression", path: "u", text }, "expression")).error;
  const now = async () => {
    await page.steps(1);
    return page.rows(0).at(-1).slice(1);
  };
  await page.show(similarity);
  // Words have length 1.
  const [, overlap] = await now();
  expect(await type("2*B - A")).toBeUndefined();
  expect(await now()).toEqual(near([2 * overlap - 1, 2 - overlap]));
  expect(await type("0")).toBeUndefined();
  expect(await now()).toEqual([0, 0]);
  await type("3*B");
  const refusals = { C: /"C"/, "A +": /ends too soon/, 2: /1 number, but the input has 16/, "1e60*A": /large|finite/ };
  for (const [text, reason] of Object.entries(refusals)) expect(await type(text)).toMatch(reason);
  expect((await now())[1]).toBeCloseTo(3, 5);

  const { revision } = page.last.model;
  write("spec.yaml", `${WORDS}seed: 99`);
  await page.until(() => page.last.model.revision !== revision);
  await page.show(similarity);
  expect([(await now())[1], page.last.state.typed]).toEqual([expect.closeTo(3, 5), [["u", "3*B"]]]);
  await type("");
  expect([(await now())[0], page.last.state.typed]).toEqual([expect.closeTo(1, 5), []]);
});

const CHECKED = `
time: 0.02
inputs: { u: [0.5, -0.25] }
nodes: { twice: { dimensions: 2, function: 2*x } }
connections: [{ pre: u, post: twice, synapse: 0 }]
probes: { got: { target: twice, synapse: [0.01, 0.02] }, wanted: u, own: u }
checks:
  same: { probe: got, expect: { probe: wanted }, rmse: 1 }
  ramp: { probe: own, index: 1, expect: 10*t, from: 0.002, to: 0.004, rmse: 1 }
`;

test("a check's probe opens with the probe or the signal that it expects", async () => {
  const { page } = await viewing(CHECKED);
  const [, , shared, own] = plots(page);
  expect(shared).toEqual({ plot: "value", target: "probes.got", overlay: ["probes.wanted"] });
  await page.show(shared, own, { ...shared, index: [1] }, { ...shared, plot: "xy" }, { ...shared, overlay: ["gone"] });
  await page.steps(1);
  expect(page.feeds.get(0).feed.columns).toEqual(["got[0]", "got[1]", "wanted[0]", "wanted[1]"]);
  expect([page.rows(0), page.rows(2)]).toEqual([[[1, 1, -0.5, 0.5, -0.25]], [[1, -0.5, -0.25]]]);
  expect(page.feeds.get(1).feed.expected).toEqual([
    { column: 1, x: near([0.002, 0.003, 0.004]), y: near([0.02, 0.03, 0.04]) },
  ]);
  expect(page.feeds.get(0).feed.filters.slice(0, 2)).toEqual(near([0.01, 0.02]));
  expect(page.feeds.get(3).error).toMatch(/only a value plot/);
  expect(page.feeds.get(4).error).toMatch(/"gone"/);
});

test("the default layout stops at the spec's time, unless an input can be steered", async () => {
  expect((await viewing(CHECKED)).page.last.model.view.stop).toBeUndefined();
  const { page } = await viewing("time: 0.02\nensembles: { a: { neurons: 10 } }\nview: { play: true, speed: 0 }");
  await page.show();
  await page.until(() => !page.last.state.playing);
  expect(page.last.state.steps).toBe(20);
});

test("an entry of actions opens with its utilities, and the outputs that mark the winner", async () => {
  const { page } = await viewing(`
actions: { choose: { rules: { low: { if: 0.2 }, high: { if: 0.8 } } } }
view: { play: true, speed: 0, stop: 0.2 }`);
  const panel = { plot: "utilities", target: "choose" };
  expect(plots(page)).toContainEqual(panel);
  await page.show(panel, { ...panel, target: "chose" });
  await page.until(() => page.last.state.steps === 200);
  expect(page.feeds.get(0).feed.columns).toEqual(["low", "high", "low output", "high output"]);
  const late = page.rows(0).slice(100);
  const means = [1, 2, 3, 4].map((k) => late.reduce((sum, row) => sum + row[k], 0) / late.length);
  // The outputs are decoded from spikes, and 0.5 parts a rule that acts from one that does not.
  expect(means).toEqual([...near([0.2, 0.8]), expect.closeTo(0, 0), expect.closeTo(1, 0)]);
  expect(page.feeds.get(1).error).toMatch(/not an entry of actions.*choose/);
});

test("a probe of a standard part opens under the probe's name", async () => {
  const { page } = await viewing(`
networks: { gate: { use: std/thalamus, with: { actions: 2 } } }
probes: { chosen: gate.output }`);
  expect(plots(page)[1]).toEqual({ plot: "value", target: "probes.chosen" });
});

test("a sample of a large matrix has the weights of the rows and columns that it names", async () => {
  const transform = Array.from({ length: 150 }, (_, i) => Array.from({ length: 250 }, (_, j) => 1000 * i + j));
  const { page } = await viewing(
    JSON.stringify({
      ensembles: { a: { neurons: 250 }, b: { neurons: 150 } },
      connections: [{ name: "w", pre: "a.neurons", post: "b.neurons", transform }],
    }),
  );
  await page.show({ plot: "weights", target: "w" });
  await page.steps(50);
  const [rows, columns] = page.feeds.get(0).feed.indices;
  expect([rows.length, columns.length, rows.at(-1) > 140, columns.at(-1) > 240]).toEqual([100, 100, true, true]);
  expect(page.rows(0).at(-1).slice(1)).toEqual(rows.flatMap((i) => columns.map((j) => 1000 * i + j)));
});

test("an even sample of neurons has round ticks where they belong, and a few keep their own numbers", () => {
  const ticks = (numbers) => layOutAxis(lanesAxis(numbers.map(String)), [0, 100], 4, byMagnitude).ticks;
  const sample = ticks(Array.from({ length: 100 }, (_, k) => 8 * k + 4));
  expect(sample.map(({ text }) => text)).toEqual(["0", "200", "400", "600"]);
  expect(sample.slice(1).map(({ at }) => at)).toEqual(near([25, 50, 75]));
  expect(ticks([3, 41, 83]).map(({ text }) => text)).toEqual(["3", "41", "83"]);
});

test.each([
  [{ plot: "value" }, 0.0001],
  [{ plot: "function", basis: "1" }, 0.001],
])("a sample of %o that stands for ten steps is their mean, so it misses no spike", async (panel, dt) => {
  const spec = {
    dt,
    time: 200 * dt,
    inputs: { u: 0.5 },
    ensembles: { a: { neurons: 100 } },
    connections: [{ pre: "u", post: "a" }],
    probes: { raw: { target: "a", synapse: 0 } },
  };
  const { data } = (await simulate(spec)).raw;
  const { page } = await viewing(JSON.stringify(spec));
  await page.show({ ...panel, target: "a" });
  await page.steps(200);
  const means = Array.from({ length: 20 }, (_, k) => data.slice(10 * k, 10 * k + 10).reduce((a, b) => a + b) / 10);
  expect(page.rows(0).map((row) => row[1])).toEqual(near(means));
});

test("a shared plot of words has them all, so that the strongest is never left out", async () => {
  const names = Array.from({ length: 30 }, (_, k) => `W${k}`);
  const { page } = await viewing(`
vocabularies: { words: { dimensions: 64, names: [${names}] } }
inputs: { u: W25, v: W28 }
probes: { got: { target: u, similarity: words }, want: { target: v, similarity: words } }`);
  await page.show({ plot: "value", target: "probes.got", overlay: ["probes.want"] });
  await page.steps(1);
  const [, ...values] = page.rows(0)[0];
  expect(page.feeds.get(0).feed.columns.filter((_, k) => values[k] > 0.99)).toEqual(["got: W25", "want: W28"]);
});

test("a saved default layout still stops at the spec's time after that has changed", async () => {
  const { page, read, write } = await viewing("time: 0.02\nensembles: { a: { neurons: 10 } }\n");
  const { view, revision } = page.last.model;
  await page.ask({ type: "save", view: { ...view, speed: 0 }, revision }, "saved");
  write("spec.yaml", read("spec.yaml").replace("time: 0.02", "time: 0.03"));
  await page.until(() => page.last.model.revision !== revision);
  await page.show();
  await page.tell({ type: "play" });
  await page.until(() => !page.last.state.playing);
  expect(page.last.state.steps).toBe(30);
});

test("a probe with a check has a plot, however many come before it", async () => {
  const names = [..."abcdefgh"];
  const { page } = await viewing(`
inputs: { ${names.map((name) => `${name}: 0`)} }
probes: { ${names.map((name) => `${name}: ${name}`)} }
checks: { last: { probe: h, expect: 0, rmse: 1 } }`);
  expect(plots(page)).toContainEqual({ plot: "value", target: "probes.h" });
});

test("a probe's bare or misspelt name is answered with the right one", async () => {
  const { page } = await viewing(CHECKED);
  await page.show(...["wanted", "probes.wantde"].map((name) => ({ plot: "value", target: "u", overlay: [name] })));
  for (const id of [0, 1]) expect(page.feeds.get(id).error).toContain("probes.wanted");
});

test("a box for an expression lists the words of each vocabulary of its size, or of the one that it names", async () => {
  const { page } = await viewing(`
vocabularies:
  colours: { dimensions: 16, names: [RED] }
  small: { dimensions: 12, names: [DOT] }
  shapes: { dimensions: 16, names: [SQUARE] }
inputs: { u: SQUARE }`);
  await page.show({ plot: "expression", target: "u" }, { plot: "expression", target: "u", vocabulary: "shapes" });
  expect([0, 1].map((id) => page.feeds.get(id).feed.columns)).toEqual([["RED", "SQUARE"], ["SQUARE"]]);
});
