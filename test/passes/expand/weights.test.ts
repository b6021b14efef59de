import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { compile, inspect } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { backends, largest, lastRow, maxError, range, rms, rmse, simulate } from "../../helpers/simulate.ts";

const pair = (connection, a = {}, b = {}, probes = {}) => ({
  time: 0.2,
  inputs: { wave: { value: "0.6*sin(20*t + i)", dimensions: (a.length ?? 1) * (a.dimensions ?? 1) }, gain: "1 + t" },
  ensembles: { a: { neurons: 70, ...a }, b: { neurons: 45, ...b } },
  connections: [
    { pre: "wave", post: "a" },
    { name: "c", pre: "a", post: "b", ...connection },
    { name: "g", pre: "gain", post: "b", modulatory: true },
  ],
  probes: { out: "b", ...probes },
});

const NEURONS = { pre: "a.neurons", post: "b.neurons" };
const formOf = async (spec, options) => (await inspect(spec, options)).connections.find(({ path }) => path === "c");
const weightsOf = async (spec, options) => (await (await compile(spec, options)).weights("c")).data;

const SHAPES = [
  ["a channel", {}, {}, {}],
  [
    "a function and a transform",
    {
      function: ["x0*x1", "x0"],
      transform: [
        [1, 0.5],
        [0, -1],
        [0.3, 0],
      ],
    },
    { dimensions: 2 },
    { dimensions: 3, radius: [1, 2, 0.7] },
  ],
  ["arrays and indices", { index_pre: [2, 0, 0], index_post: [3, 1, 3] }, { length: 3 }, { length: 2, dimensions: 2 }],
  [
    "a bias, a scale and a first value",
    { bias: 0.2, weight: 0.5, scale_by: "g", initial: 0.4, synapse: { alpha: 0.01 } },
    {},
    {},
  ],
  ["a target of more than one tile", {}, {}, { neurons: 1100 }],
];

describe.each(backends)("on %s", (backend) => {
  test.each(SHAPES)("full and factored weights give one trace, for %s", async (_, connection, a, b) => {
    const options = { backend, mode: "rate", time: 0.06 };
    const { out } = await simulate(pair(connection, a, b), options);
    expect(rms(out.data)).toBeGreaterThan(0.1);
    for (const other of [
      { weights: "full" },
      // The compiler does the rewriting, so the slow software GPU leaves this one to the other backends.
      ...(backend === "webgpu" ? [] : [{ weights: { function: "w" } }]),
      { mutable: true },
      { weights: "full", mutable: true },
    ]) {
      // Rounding to 32 bits, which a LIF rate magnifies at its threshold.
      expect(
        rmse((await simulate(pair({ ...connection, ...other }, a, b), options)).out.data, out.data),
        JSON.stringify(other),
      ).toBeLessThan(2e-5);
    }
  });

  test.each(["randn()", "randn()*(random() < 0.1)"])(
    "a matrix of %s between spiking neurons gives the sum of its active columns",
    async (entries) => {
      const spec = pair(
        { ...NEURONS, transform: { entries }, synapse: "none" },
        {},
        { neurons: 600, gain: 1, bias: 0 },
        { pre: "a.neurons", current: "b.current" },
      );
      delete spec.probes.out;
      const { pre, current } = await simulate(spec, { backend });
      const weights = await weightsOf(spec);
      const wanted = range(600).map((row) =>
        lastRow(pre).reduce((sum, hertz, k) => sum + hertz * weights[70 * row + k], 0),
      );
      expect(maxError(lastRow(current), wanted)).toBeLessThan(1e-6 * largest(wanted));
    },
  );

  test("a mutable connection that is set gives what a spec with those values does, also after a reset", async () => {
    const written = {
      function: ["x", "x^2"],
      weight: 0.5,
      transform: [
        [1, 0],
        [0, 1],
      ],
      bias: 0,
      synapse: 0.01,
    };
    const options = { backend, mode: "rate", time: 0.06 };
    const b = { dimensions: 2 };
    const model = await compile(pair({ ...written, mutable: true }, {}, b), options);
    const sim = await model.start(options);
    const changed = {
      transform: [
        [0, -1],
        [2, 0.5],
      ],
      bias: [0.1, -0.2],
      synapse: 0.05,
    };
    for (const [key, value] of Object.entries(changed)) sim.set(`c.${key}`, value);
    const { out } = await simulate(pair({ ...written, ...changed }, {}, b), options);
    expect(rmse((await sim.run()).out.data, out.data)).toBeLessThan(2e-5);

    sim.set(
      "c.decoders",
      (await model.arrays("a"))["#1.decoders"].data.map((value) => -value),
    );
    await sim.reset();
    const negated = await simulate(pair({ ...written, ...changed, function: ["-x", "-x^2"] }, {}, b), options);
    expect(rmse((await sim.run()).out.data, negated.out.data)).toBeLessThan(2e-5);
    expect(() => sim.set("c.transform", [1, 2, 3])).toThrow("c.transform must be 2 x 2, but got 3 numbers");
    expect(() => sim.set("c.bias", [1, Number.NaN])).toThrow("all finite");
    expect(() => sim.set("c.synapse", 0)).toThrow("above 0");
    expect(() => sim.set("g.bias", 0)).toThrow('"g.bias" cannot be set');
    await sim.close();
  });
});

test("weights are encoders over radius, times transform, times decoders, in probes and in inspect's file", async () => {
  const spec = pair(
    { transform: [[2], [-1]] },
    {},
    { dimensions: 2, radius: [2, 0.5] },
    { w: { target: "c.weights", interval: 0.1 }, some: { target: "c.weights", index: [71, 0] } },
  );
  const model = await compile(spec);
  const e = (await model.arrays("b")).encoders.data;
  const d = (await model.arrays("a")).decoders.data;
  const wanted = range(45).flatMap((row) =>
    [...d].map((value) => ((2 * e[2 * row]) / 2 - e[2 * row + 1] / 0.5) * value),
  );
  const { w, some } = await simulate(spec);
  expect(maxError(w.data, [...wanted, ...wanted])).toBeLessThan(1e-7 * largest(wanted));
  expect(lastRow(some)).toEqual([w.data[71], w.data[0]]);

  const { nefc, path } = workspace({ "spec.json": JSON.stringify(spec) });
  expect(nefc("inspect", "spec.json", "--weights", "c", "-o", "w.npy").status).toBe(0);
  const bytes = readFileSync(path("w.npy"));
  expect(bytes.toString("latin1", 0, 128)).toContain("'shape': (45, 70)");
  expect(maxError(new Float64Array(new Uint8Array(bytes.subarray(128)).buffer), wanted)).toBeLessThan(1e-15);
  expect(nefc("inspect", "spec.json", "--weights", "d").stderr).toContain('there is no connection "d"');

  const loaded = {
    ...pair({ ...NEURONS, transform: { file: path("w.npy") } }, {}, { dimensions: 2, radius: [2, 0.5] }),
  };
  expect(
    rmse((await simulate(loaded, { mode: "rate" })).out.data, (await simulate(spec, { mode: "rate" })).out.data),
  ).toBeLessThan(2e-5);
});

test("a function and a module rewrite each weight", async () => {
  const plain = await weightsOf(pair({}));
  const wanted = plain.map((w, at) => Math.abs(w) + Math.floor(at / 70) - 2 * (at % 70));
  for (const rewrite of ["abs(w) + i - 2*j", "abs(dot(encoder, decoder)) + i - 2*j"])
    expect(maxError(await weightsOf(pair({ weights: { function: rewrite } })), wanted)).toBeLessThan(1e-12);
  const { path } = workspace({
    "w.mjs":
      "export default (w, e, d) => w.map((row, i) => row.map((_, j) => Math.abs(e[i][0] * d[0][j]) + i - 2 * j));",
    "bad.mjs": "export default (w) => w.slice(1);",
  });
  const moduled = (name) => weightsOf(pair({ weights: { module: path(name) } }), { allowModules: true });
  expect(maxError(await moduled("w.mjs"), wanted)).toBeLessThan(1e-12);
  await expect(moduled("bad.mjs")).rejects.toThrow("must give 45 rows of 70 numbers");
});

const RANK_2 = { ...NEURONS, transform: { entries: "1e-4*sin(i + 2*j)" } };
const WIDE = { neurons: 300 };

test.each([
  [{}, {}, "factored", "decoded values"],
  [RANK_2, {}, "factored", "300 x 300 weights have rank 2"],
  [{ weights: { function: "2*w" } }, {}, "factored", "rank 1"],
  [{ ...RANK_2, weights: "full" }, {}, "full", "asked to stay full"],
  [RANK_2, { w: { target: "c.weights", interval: 1 } }, "full", "probed"],
  [{ ...RANK_2, learn: "oja" }, {}, "full", "oja changes its weights"],
  [{ learn: { rule: "pes", error: "wave" } }, {}, "factored", "pes changes its decoders"],
  [{ weights: { function: "w*(1 + 1e-4*randn())" } }, {}, "full", "rank is above"],
  [{ weights: { function: "i == 123 && j == 45 ? 0 : w" } }, {}, "factored", "rank 2"],
  [{ weights: { function: "w*(random() < 0.05)" } }, {}, "sparse", "% of its weights are not 0"],
])("inspect gives the form of %j, and why", async (connection, probes, form, reason) => {
  expect(await formOf(pair(connection, WIDE, WIDE, probes))).toMatchObject({
    form,
    reason: expect.stringContaining(reason),
  });
});

test("a matrix that was rounded to 32 bits is factored again, between arrays too, and keeps its trace", async () => {
  const transform = range(300).map((i) =>
    range(200).map((j) => Math.fround((i % 7 === 0 ? 1e-9 : 1e-4) * Math.sin(i + 2 * j))),
  );
  const spec = pair({ ...NEURONS, transform }, { neurons: 100, length: 2 }, { neurons: 100, length: 3 });
  expect((await formOf(spec)).reason).toContain("rank 2");
  const factored = await simulate(spec, { mode: "rate" });
  const full = await simulate(spec, { mode: "rate", optimize: false });
  expect(rmse(factored.out.data, full.out.data)).toBeLessThan(2e-5);
});

test("the ideal drops weights, and defaults give them only to connections between neurons", async () => {
  const jittered = { ...pair({}), defaults: { connection: { weights: { function: "0*w" } } } };
  expect(largest((await simulate(jittered, { mode: "rate" })).out.data)).toBeLessThan(0.05);
  expect(await simulate(jittered, { mode: "direct" })).toEqual(await simulate(pair({}), { mode: "direct" }));
});

test.each([
  [{ weights: "full" }, { p: "b.input" }, "b.input would not see it"],
  [{ weights: { function: "-w" } }, { p: "c.output" }, "has no decoded output"],
  [{ weights: "full" }, { p: "c.decoders" }, "has no decoders of its own"],
  [{}, { p: { target: "c.weights", synapse: 0.1 } }, "cannot apply to a matrix"],
])("%j with the probe %j is refused", async (connection, probes, message) => {
  expect(await problemsOf(JSON.stringify(pair(connection, {}, {}, probes)))).toEqual([
    expect.stringContaining(message),
  ]);
});
