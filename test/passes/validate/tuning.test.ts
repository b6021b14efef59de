import { readFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { expect, test } from "vitest";
import { check, compile, inspect } from "../../../src/index.ts";
import { ballQuantile } from "../../../src/nef/tuning/ball.ts";
import { spikeVariance } from "../../../src/nef/tuning/spike-noise.ts";
import { root } from "../../helpers/files.ts";
import { mean, range, rmse, simulate } from "../../helpers/simulate.ts";

const decoding = (keys, probe = {}, rest = {}) => ({
  ensembles: { a: { neurons: 200, tuning: "auto", ...keys } },
  probes: { out: { target: "a", ...probe } },
  ...rest,
});

async function neuronsOf(spec, options) {
  const { encoders, gains, biases } = await (await compile(spec, options)).arrays("a");
  const [count, size] = encoders.shape.slice(-2);
  return range(count).map((n) => ({
    encoder: [...encoders.data.subarray(n * size, (n + 1) * size)],
    intercept: (1 - biases.data[n]) / gains.data[n],
  }));
}

const share = (list, holds) => list.filter(holds).length / list.length;
const along = ({ encoder }, direction) =>
  Math.abs(encoder.reduce((sum, value, k) => sum + value * direction[k], 0)) / Math.hypot(...direction) > 1 - 1e-9;
const choiceOf = async (spec, wanted) => (await inspect(spec)).ensembles[0].tuning.find(({ key }) => key === wanted);

test("the ball's quantiles and the spikes' variance match their closed forms", () => {
  // In three dimensions, the share below s is (2 + 3 s - s³) / 4. The table has 512 steps.
  for (const s of [-0.9, -0.2, 0.5]) expect(ballQuantile(3, (2 + 3 * s - s ** 3) / 4)).toBeCloseTo(s, 4);
  // A sawtooth of height 1 / τ has the variance 1 / (12 τ²). Eight harmonics hold 93 % of it.
  expect(spikeVariance(300, [0.1]) * 300 ** 2 * 12 * 0.1 ** 2).toBeCloseTo(0.93, 2);
});

test.each([
  [
    "x0*x1",
    1,
    [
      [1, 1],
      [1, -1],
    ],
  ],
  [
    "(x0 + 0.5)*(3*x1 - 1)",
    [2, 5],
    [
      [1, 1],
      [1, -1],
    ],
  ],
  [
    "x0*(x0 + x1)",
    1,
    [
      [1 + Math.SQRT1_2, Math.SQRT1_2],
      [1 - Math.SQRT1_2, -Math.SQRT1_2],
    ],
  ],
  [
    "x0^2 - abs(x1)",
    1,
    [
      [1, 0],
      [0, 1],
    ],
  ],
])("all encoders for %s lie along the directions in which it bends", async (text, radius, directions) => {
  const neurons = await neuronsOf(decoding({ dimensions: 2, radius }, { function: text }));
  const shares = directions.map((direction) => share(neurons, (neuron) => along(neuron, direction)));
  expect(shares[0] + shares[1]).toBeCloseTo(1, 9);
  expect(Math.min(...shares)).toBeGreaterThan(0.15);
});

test("a function of one sum takes most neurons, in units of the radius", async () => {
  const neurons = await neuronsOf(decoding({ dimensions: 3, radius: [1, 3, 1] }, { function: "sin(2*x0 - x1)" }));
  expect(share(neurons, (neuron) => along(neuron, [2, -3, 0]))).toBeGreaterThan(0.85);
});

test.each([
  ["x > 0.4", 1],
  ["x < -0.4", -1],
])("the threshold %s gets neurons on its side, which start near the step", async (text, side) => {
  const neurons = await neuronsOf(decoding({}, { function: text }));
  // Standard tuning has 15 % of its neurons there.
  expect(
    share(neurons, ({ encoder, intercept }) => encoder[0] === side && intercept > 0.1 && intercept < 0.7),
  ).toBeGreaterThan(0.5);
});

test.each(["x", "norm(x)"])("no neuron is silent in 64 dimensions, for %s", async (text) => {
  const { ensembles } = await inspect(decoding({ neurons: 400, dimensions: 64 }, { function: text }));
  // The last of 400 even shares is a point or so of the 2,500.
  expect(ensembles[0].silent).toBeLessThan(0.01);
});

test("slower synapses and loops get less decoder noise, and neurons that stray keep the standard", async () => {
  const noise = async (...args) => Number.parseFloat((await choiceOf(decoding(...args), "decoder_noise")).chosen);
  const [fast, slow] = [await noise({}, { synapse: 0.005 }), await noise({}, { synapse: 0.1 })];
  // σ = 1 / (τ √24) is 41 Hz at 5 ms, which is a tenth of 400 Hz.
  expect(fast).toBeCloseTo(0.1, 1);
  expect(slow).toBeLessThan(0.025);
  expect(await noise({ dynamics: 0 }, { synapse: 0.005 })).toBeLessThan(0.03);
  expect(await noise({}, { synapse: 0.005 }, { connections: [{ pre: "a", post: "a", weight: 0, synapse: 0.1 }] })).toBe(
    fast,
  );
  for (const keys of [{ neuron: "alif" }, { noise: 1 }, { neuron: { type: "lif", spiking: "poisson" } }])
    expect(await noise(keys, { synapse: 0.1 })).toBe(0.1);
});

test.each([
  [{ neurons: 1000 }, "x", "0.05"],
  [{ neurons: 2500 }, "x", "0.1"],
  [{ neurons: 2000, dimensions: 2 }, "x0*x1", "0.05"],
  [{ neurons: 600, dimensions: 2 }, "norm(x)", "0.06"],
])("a large ensemble, %o for %s, keeps the noise that its solve needs, and says so", async (keys, text, chosen) => {
  expect(await choiceOf(decoding(keys, { function: text, synapse: 0.1 }), "decoder_noise")).toMatchObject({
    chosen,
    reason: expect.stringMatching(/solve/),
  });
});

test.each([
  [{ neurons: 5 }, "x", "encoders", /fewer than 6 neurons/],
  [{}, "0", "encoders", /is 0/],
  [{ neurons: 5 }, "x", "intercept", /fewer than 6 neurons/],
])("inspect gives the true reason why %o for %s keeps standard %s", async (keys, text, key, reason) => {
  expect((await choiceOf(decoding(keys, { function: text }), key)).reason).toMatch(reason);
});

test("what the spec gives is kept", async () => {
  const product = { function: "x0*x1" };
  const ranged = await neuronsOf(decoding({ dimensions: 2, intercept: [0.2, 0.6] }, product));
  expect(
    share(
      ranged,
      (neuron) =>
        neuron.intercept > 0.19 && neuron.intercept < 0.61 && (along(neuron, [1, 1]) || along(neuron, [1, -1])),
    ),
  ).toBe(1);
  // Each side must get the whole range.
  expect(mean(ranged.filter(({ encoder }) => encoder[0] > 0).map(({ intercept }) => intercept))).toBeCloseTo(0.4, 1);
  expect(
    share(
      await neuronsOf(
        decoding(
          {
            dimensions: 2,
            encoders: [
              [1, 0],
              [0, -1],
            ],
          },
          product,
        ),
      ),
      (neuron) => along(neuron, [1, 0]),
    ),
  ).toBe(0.5);
  const given = { encoders: [[1], [-1]], intercept: [-0.8, 0.8], decoder_noise: 0.2, eval_points: 300 };
  const [auto, standard] = await Promise.all(
    ["auto", "standard"].map(async (tuning) => (await compile(decoding({ ...given, tuning }))).arrays("a")),
  );
  expect(auto).toEqual(standard);
});

test("inputs, checks and the mode change no neuron", async () => {
  const fed = (value, rmse) =>
    decoding(
      { dimensions: 2 },
      { function: "x0*x1" },
      {
        inputs: { u: value },
        connections: [{ pre: "u", post: "a" }],
        checks: { c: { probe: "out", rmse } },
      },
    );
  expect(await neuronsOf(fed([0.1, 0.2], 1), { mode: "rate" })).toEqual(await neuronsOf(fed(["sin(t)", 0.9], 0.01)));
});

test("the ends of a connection that learns keep uniform encoders, whatever is probed", async () => {
  const spec = (probe) =>
    decoding({ dimensions: 2 }, probe, {
      nodes: { y: {}, e: {} },
      connections: [{ pre: "a", post: "y", function: 0, learn: { rule: "pes", error: "e" } }],
    });
  expect(await neuronsOf(spec({}))).toEqual(await neuronsOf(spec({ function: "x0*x1" })));
  expect(await choiceOf(spec({}), "encoders")).toMatchObject({
    chosen: "uniform on the sphere",
    reason: expect.stringMatching(/learns/),
  });
});

async function errorRatio(spec, seeds) {
  const ideal = (await simulate(spec, { mode: "direct" })).out.data;
  const logs = [];
  for (const seed of range(seeds)) {
    const [auto, standard] = await Promise.all(
      ["auto", "standard"].map(async (tuning) =>
        rmse((await simulate({ ...spec, defaults: { ensemble: { tuning } } }, { seed })).out.data, ideal),
      ),
    );
    logs.push(Math.log(auto / standard));
  }
  return Math.exp(mean(logs));
}

test.each(["channel-4", "product", "threshold", "integrator"])(
  "auto has clearly less error than standard on %s",
  async (name) => {
    const spec = load(readFileSync(join(root, "bench", "models", "tuning", `${name}.yaml`), "utf8"));
    expect(await errorRatio(spec, 6)).toBeLessThan(0.8);
  },
);

test.each([
  [16, "x"],
  [8, ["x", "x^2"]],
])(
  "a signal along one of %i axes is decoded no worse, though few points of the ball are like it",
  async (dimensions, text) => {
    const spec = {
      inputs: { u: "0.95*sin(6*t)" },
      ensembles: { a: { neurons: 600, dimensions } },
      connections: [{ pre: "u", post: "a", index_post: [0] }],
      probes: { out: { target: "a", function: text } },
    };
    expect(await errorRatio(spec, 2)).toBeLessThan(1);
  },
);

test.each([
  ["a gate", { pre: "ramp", post: "a.neurons", weight: -2 }],
  ["neurons that carry a signal", { pre: "ramp", post: "a.neurons", transform: range(200).map((n) => [-n / 100]) }],
])("--mode direct is the ideal that a check sees, with %s", async (_, connection) => {
  const spec = {
    time: 0.5,
    inputs: { u: 0.8, ramp: "2*t" },
    ensembles: { a: { neurons: 200, tuning: "auto" } },
    connections: [{ pre: "u", post: "a" }, connection],
    probes: { out: "a" },
    checks: { near: { probe: "out", rmse: 1 } },
  };
  const [real, direct] = [await simulate(spec), await simulate(spec, { mode: "direct" })];
  const distance = Math.hypot(...real.out.data.map((value, k) => value - direct.out.data[k])) / Math.sqrt(500);
  // The two differ only in the order of their 32-bit sums.
  expect((await check(spec)).checks[0].measures[0].value).toBeCloseTo(distance, 5);
});
