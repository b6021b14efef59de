import { expect, test } from "vitest";
import { check } from "../../../src/tools/check/check.ts";
import { EditableSpec } from "../../../src/tools/tune/editable-spec.ts";
import { Search } from "../../../src/tools/tune/search.ts";
import { findSettings } from "../../../src/tools/tune/settings.ts";
import { textWith, valueIn } from "../../../src/tools/tune/trials.ts";
import { tune } from "../../../src/tools/tune/tune.ts";
import { workspace } from "../../helpers/files.ts";

const FILES = {
  "part.yaml": "params: {R: 1, S: 0.1}\nensembles: {e: {neurons: 9, dimensions: 2, radius: R, decoder_noise: S}}",
  "shut.yaml": "defaults: {inherit: none}\nensembles: {e: {neurons: 9}}",
};
const opened = (text) => new EditableSpec(workspace({ "spec.yaml": text, ...FILES }).path("spec.yaml"), {});
const TAIL = (target) => `\nprobes: {p: ${target}}\nchecks: {c: {probe: p, rmse: 1}}`;
const VALUES = { radiusLists: [2, 3], tunings: "auto", noises: 0.03 };

// Each «before|after» marks a change.
test.each([
  ["radiusLists", "a", "ensembles: {a: {neurons: 9, dimensions: 2«|, radius: [2, 3]»}}"],
  [
    "radiusLists",
    "a",
    "ensembles:\n  a:\n    neurons: 9\n    dimensions: 2\n    radius:\n      - «1|2» # x\n      - «5|3» # y",
  ],
  ["radiusLists", "a", "params: {R: «1|[2, 3]»}\nensembles: {a: {neurons: 9, dimensions: 2, radius: R}}"],
  [
    "radiusLists",
    "a",
    "defaults: {ensemble: {neurons: 9, radius: 1}}\nensembles: {a: {dimensions: 2«|, radius: [2, 3]»}, b: {}}",
  ],
  ["radiusLists", "n.e", "networks: {n: {use: part.yaml«|, with: { R: [2, 3] }»}}"],
  ["tunings", "a", "ensembles: {a: {neurons: 9«|, tuning: auto»}, unchecked: {neurons: 9}}"],
  ["tunings", "a", "defaults: {ensemble: {tuning: «standard|auto»}}\nensembles: {a: {neurons: 9}}"],
  ["tunings", "a", "ensembles: {a: {neurons: 9, tuning: auto}}"],
  ["tunings", "a", "ensembles: {a: {neurons: 9, kill: {indices: [1]}}}"],
  ["tunings", "n.e", "networks: {n: {use: shut.yaml}}"],
  [
    "tunings",
    "n.output",
    "defaults: {ensemble: {neurons: 9«|, tuning: auto»}}\nnetworks: {n: {use: std/integrator}}\nensembles: {unchecked: {neurons: 9«|, tuning: standard»}}",
  ],
  ["noises", "a", "ensembles: {a: {neurons: 9, tuning: auto«|, decoder_noise: 0.03»}}"],
  ["noises", "a", "ensembles: {a: {neurons: 9, solver: gradient_descent}}"],
  ["noises", "a", "params: {S: 0.1}\nensembles: {a: {neurons: 9, noise: S, decoder_noise: «S|0.03»}}"],
  ["noises", "n.e", "networks: {n: {use: part.yaml«|, with: { S: 0.03 }»}}"],
])("%s that %s depends on are written where nothing else changes: %j", (kind, target, marked) => {
  const version = (k) => marked.replace(/«(.*?)\|(.*?)»/g, `$${k}`) + TAIL(target);
  const draft = opened(version(1));
  const options = findSettings(draft, () => {})[kind];
  expect(textWith(draft, new Map(options.map((option) => [option, VALUES[kind]])))).toBe(version(2));
});

test.each([
  ["stays if fewer neurons pass", 50, 1],
  ["goes if it only lowers the error", 100, 0],
])("a choice %s", async (_, leastWithAuto, kept) => {
  const { sizes, tunings } = findSettings(opened(`ensembles: {a: {neurons: 100}}${TAIL("a")}`), () => {});
  const judge = async (assignment, seeds) => {
    const isAuto = assignment.has(tunings[0]);
    const errorRatio = valueIn(assignment, sizes[0]) < (isAuto ? leastWithAuto : 100) ? 2 : isAuto ? 0.5 : 0.9;
    return { assignment, seeds, checks: [], errorRatio, meanErrorRatio: errorRatio };
  };
  const search = new Search({ judge }, sizes, 4);
  await search.start();
  await search.chooseOptions(tunings, []);
  expect(Number(search.best.assignment.has(tunings[0]))).toBe(kept);
});

test("each dimension gets a radius that holds its own input", async () => {
  const { path } = workspace({
    "spec.yaml": `time: 0.3
inputs: {u: [0.5*sin(20*t), 1.2, -0.1, -1.6*cos(9*t)]}
ensembles: {a: {neurons: 200, length: 2, dimensions: 2, radius: [0.2, 5]}}
connections: [{pre: u, post: a}]
probes: {p: a}
checks: {k: {probe: p, rmse: 0.08, from: 0.05}}`,
  });
  const report = await tune(path("spec.yaml"), { threads: 1, seeds: 3, output: path("new.yaml") });
  const [x, y] = JSON.parse(/radius: (\[.*?\])/.exec(report.text)[1]);
  // The ellipse through the peaks, 0.5 and 1.6, must grow by 1.25 to hold (0.5, 1.2). Headroom adds up to a half.
  for (const headroom of [x / 0.625, y / 2]) expect(Math.abs(headroom - 1.22)).toBeLessThan(0.3);
  expect(report.changes.map(({ key }) => key.split(".")[2]).sort()).toEqual(
    expect.arrayContaining(["neurons", "radius", "tuning"]),
  );
  expect(report.neurons_after).toBeLessThanOrEqual(120);
  expect((await check(path("new.yaml"), { threads: 1, seed: 1000, seeds: 5 })).passed).toBe(true);
});

test("a decoder_noise that is far too high is lowered", async () => {
  const { path } = workspace({
    "spec.yaml": `time: 0.2
inputs: {u: 0.9*sin(20*t)}
ensembles: {a: {neurons: 60, tuning: auto, mode: rate, decoder_noise: 0.5}}
connections: [{pre: u, post: a}]
probes: {p: a}
checks: {k: {probe: p, rmse: 0.01}}`,
  });
  const { changes, neurons_after } = await tune(path("spec.yaml"), { threads: 1, seeds: 2 });
  expect(Number(changes.find(({ key }) => key === "ensembles.a.decoder_noise").after)).toBeLessThan(0.1);
  expect(neurons_after).toBeLessThan(60);
});
