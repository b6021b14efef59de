import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { attributeError } from "../../../src/tools/inspect/attribute.ts";
import { EditableSpec } from "../../../src/tools/tune/editable-spec.ts";
import { findSettings } from "../../../src/tools/tune/settings.ts";
import { tune } from "../../../src/tools/tune/tune.ts";
import { root, workspace } from "../../helpers/files.ts";
import { column, lastRow, maxError, rmse, simulate } from "../../helpers/simulate.ts";

const direct = { mode: "direct", threads: 1 };
const saved = (text) => workspace({ "m.yaml": text }).path("m.yaml");

/** The members get no drive, a partial one and full inhibition. The input sweeps over the radius. */
const gates = (neurons, keys = "") => `
time: 0.05
inputs: { u: [40*t - 1, 40*t - 1, 40*t - 1], gate: [0, -0.5, -3] }
ensembles: { a: { neurons: ${neurons}, length: 3, mode: rate, origins: { square: { function: x^2 } }${keys} } }
connections:
  - { pre: u, post: a, synapse: none }
  - { pre: gate, post: a.neurons, transform: { entries: "floor(i/${neurons}) == j" }, synapse: none }
probes: { value: { target: a, synapse: none }, square: { target: a.square, synapse: none } }`;

test.each([
  "",
  ", intercept: { gaussian: { mean: -0.2, sd: 0.2 } }, eval_points: { entries: 2*random() - 1 }",
  ", neuron: alif",
])("a gated ideal is exact when open, 0 when shut, and the same at any size and seed%s", async (keys) => {
  const { value, square } = await simulate(gates(3, keys), direct);
  const input = [...value.time].map((t) => 40 * t - 1);
  // This is the rounding of 32 bits.
  expect(maxError(column(value, 0), input)).toBeLessThan(1e-6);
  expect(lastRow(square)[0]).toBeCloseTo(1, 5);
  expect([...column(value, 2), ...column(square, 2)].every((each) => each === 0)).toBe(true);
  const other = await simulate(gates(500, keys), { ...direct, seed: 7 });
  expect(maxError(other.square.data, square.data)).toBeLessThan(1e-6);
});

test("a partly open gate gives what many neurons do", async () => {
  const ideal = await simulate(gates(3), direct);
  const many = await simulate(gates(900));
  // The gate moves each by over 0.2, and 900 neurons have a distortion of about 0.002.
  for (const probe of ["value", "square"])
    expect(rmse(column(ideal[probe], 1), column(many[probe], 1))).toBeLessThan(0.01);
});

test("neurons that are gated and probed still get their drive, and the value is still ideal", async () => {
  const { value, rates } = await simulate(gates(3).replace("probes: {", "probes: { rates: a.neurons,"), direct);
  expect(lastRow(rates).slice(6)).toEqual([0, 0, 0]);
  expect(maxError(value.data, (await simulate(gates(3), direct)).value.data)).toBeLessThan(1e-6);
});

test("the ideal of a gated memory holds its value with one neuron, and check sees that the neuron does not", async () => {
  const spec = `
time: 1
inputs: { u: 0.6, g: t > 0.6 }
networks: { m: { use: std/gated_memory, with: { N: 1 } } }
connections: [{ pre: u, post: m.input }, { pre: g, post: m.gate }]
probes: { p: m.output }
checks: { k: { probe: p, rmse: 0.05 } }`;
  // Six time constants leave 0.6 exp(-6) to go.
  expect(lastRow((await simulate(spec, direct)).p)[0]).toBeCloseTo(0.6, 2);
  expect(await check(saved(spec))).toMatchObject({ passed: false, shared: [] });
});

test.each([
  ["", 1e-5],
  // The ideal shares these 100 neurons, and so their distortion.
  [", index_post: 0", 0.02],
])("the ideal ignores stp when the neurons are driven%s", async (keys, tolerance) => {
  const { o } = await simulate(
    `
time: 0.3
inputs: { u: 0.5, z: 0 }
ensembles: { a: { neurons: 100, origins: { o: { stp: { state: { s: 0.1 }, derivatives: { s: 0 }, output: s } } } } }
connections: [{ pre: u, post: a }, { pre: z, post: a.neurons${keys} }]
probes: { o: a.o }`,
    direct,
  );
  expect(Math.abs(lastRow(o)[0] - 0.5)).toBeLessThan(tolerance);
});

test("an origin check counts kill", async () => {
  const spec = "ensembles: { k: { neurons: 80, kill: 0.9 } }\nchecks: { static: { origin: k, rmse: 0.02 } }";
  // Nine tenths of x are lost, whose RMS over [-1, 1] is 1/√3. Which neurons are left moves that a little.
  expect((await check(saved(spec))).checks[0].value).toBeCloseTo(0.9 / Math.sqrt(3), 1);
});

const single = ({ ensemble = "", connection = "", probe = "", expected = "" }) => `
time: 0.1
inputs: { u: 0.5, gate: t > 0.08 }
ensembles: { a: { neurons: 40, mode: rate${ensemble} } }
connections: [{ pre: u, post: a }${connection && `, { ${connection} }`}]
probes: { p: a${probe} }
checks: { k: { probe: p, rmse: 0.03${expected} } }`;

const SOME = { connection: 'pre: gate, post: a.neurons, index_post: "0:20", weight: -5' };
const ALL = { connection: "pre: gate, post: a.neurons, weight: -3" };
const LEARNS = { connection: "pre: a, post: a, weight: 0, learn: { rule: pes, error: gate }" };

test("check and inspect --error name the ensembles that the ideal shares", async () => {
  const { nefc } = workspace({ "m.yaml": single(SOME) });
  for (const flags of [["check"], ["inspect", "--error", "p"]])
    expect((await nefc(...flags, "m.yaml")).stdout).toContain("the ideal shares the neurons of a,");
});

test("the distortion of a gated ensemble is its part of the error", async () => {
  const { rmse: whole, ensembles, shared } = await attributeError(saved(single(ALL)), "p");
  expect(shared).toEqual([]);
  expect(whole).toBeGreaterThan(1e-4);
  expect(ensembles[0].distortion / whole).toBeCloseTo(1, 3);
});

test.each([
  [SOME, /by index/],
  [{ connection: 'pre: gate, post: a.neurons, index_post: "0:40"' }, /depend on their number/],
  [{ connection: "pre: gate, post: a.neurons, transform: { entries: -i }" }, /by index/],
  [{ connection: "pre: a.neurons, post: a, index_pre: 3, weight: 0" }, /by index/],
  [{ ensemble: ", kill: { indices: [1] }" }, /by index/],
  [{ probe: ", v: { target: a.neurons, index: [0, 1] }" }, /by index/],
  [LEARNS, /the ideal shares/],
  [{ ...LEARNS, expected: ", expect: 0.5" }, undefined],
  [{ ...ALL, probe: ", v: a.neurons" }, undefined],
])("tune leaves the neurons of %j for the reason %s", (keys, reason) => {
  const { sizes, skipped } = findSettings(new EditableSpec(saved(single(keys)), {}), () => {});
  expect(skipped).toEqual(reason ? [{ ensemble: "a", reason: expect.stringMatching(reason) }] : []);
  expect(sizes).toHaveLength(reason ? 0 : 1);
});

test("a gated ensemble that is tuned still carries its value", async () => {
  const { text, neurons_after } = await tune(saved(single(ALL)), { threads: 1, seeds: 2 });
  expect(neurons_after).toBeLessThan(40);
  // The synapses have settled, and the gate is still open. The limit holds for the RMS over a run that is 0.7 open.
  expect(Math.abs(column((await simulate(text)).p)[75] - 0.5)).toBeLessThan(0.03 / Math.sqrt(0.6));
});

test("a lock of version 1 has just its corrected entries reported, and the others judged", async () => {
  const stored = (name) => readFileSync(join(root, "test/fixtures/stored/lock-1", name), "utf8");
  const spec = stored("corrected.yaml");
  const { path, write, nefc } = workspace({ "m.yaml": spec, "m.lock.json": stored("corrected.lock.json") });
  const having = async (wanted) =>
    (await check(path("m.yaml"))).lock.entries.filter(({ status }) => status === wanted).map(({ entry }) => entry);
  expect(await having("outdated")).toEqual([
    "check ideal rmse",
    "check static max_error",
    "origin killed rmse",
    "probe gated rmse",
  ]);
  expect((await nefc("check", "m.yaml")).stdout).toMatch(/m.yaml: passed.*4 entries were .* --update/s);
  write("m.yaml", spec.replace("plain: { neurons: 30 }", "plain: { neurons: 30, radius: 50 }"));
  expect(await having("worse")).toContain("origin plain rmse");
  await check(path("m.yaml"), { update: true });
  expect(await having("outdated")).toEqual([]);
});
