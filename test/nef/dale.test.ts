import fc from "fast-check";
import { expect, test } from "vitest";
import { check, compile, inspect } from "../../src/index.ts";
import { fixture, largest, lastRow, maxError, mean, range, rms, rmse, simulate } from "../support/simulate.ts";

const rowsOf = ({ shape: [rows, columns], data }) =>
  range(rows).map((row) => [...data.subarray(row * columns, (row + 1) * columns)]);
const variance = (values) => mean(values.map((value) => (value - mean(values)) ** 2));

const projection = fc.record({
  seed: fc.nat(99),
  sign: fc.constantFrom("excitatory", "inhibitory"),
  dimensions: fc.integer({ min: 1, max: 2 }),
  length: fc.integer({ min: 1, max: 2 }),
  radius: fc.constantFrom(0.5, 1, 3),
  function: fc.constantFrom("x", "x^2/2", "sin(x)"),
  entries: fc.constantFrom("i == j", "-0.5*(i == j)", "0.4*cos(i + 2*j)"),
  jitter: fc.boolean(),
});

const specOf = ({ seed, dimensions, length, radius, entries, jitter, function: decoded }, dale) => ({
  seed,
  time: 0.3,
  defaults: { ensemble: { neurons: 80, dimensions, length, radius, eval_points: 300, mode: "rate" } },
  inputs: { x: { value: `${radius}*0.5*cos(1 + 2*i)`, dimensions: dimensions * length } },
  ensembles: { a: {}, b: { neurons: 50 } },
  connections: [
    { pre: "x", post: "a" },
    {
      name: "c",
      pre: "a",
      post: "b",
      function: decoded,
      transform: { entries },
      weights: jitter ? { function: "w*(1 + 0.1*randn())" } : "auto",
      dale,
    },
  ],
  probes: { out: "b" },
});

test("over random specs, the weights of dale keep every invariant", () =>
  fc.assert(
    fc.asyncProperty(projection, async (drawn) => {
      const [s, plain] = [drawn.sign === "excitatory" ? 1 : -1, await compile(specOf(drawn))];
      const [mixed, wanted] = [rowsOf(await plain.weights("c")), lastRow((await simulate(specOf(drawn))).out)];
      const rounding = 1e-12 * largest(mixed.flat());
      const spreads = [];
      for (const optimize of [false, true]) {
        const spec = specOf(drawn, { sign: drawn.sign, optimize });
        const model = await compile(spec);
        const [signed, inward, outward] = [
          rowsOf(await model.weights("c")),
          await model.weights("c.bias"),
          await model.weights("c.interneurons"),
        ];
        expect(signed.flat().every((w) => s * w >= -rounding)).toBe(true);
        expect(inward.data.every((w) => s * w >= 0) && largest(inward.data) > 0).toBe(true);
        expect(outward.data.every((w) => w <= 0) && largest(outward.data) > 0).toBe(true);

        // What is added to the weights from each member is b · p, with b ≥ 0. The first interneuron's row shows p.
        const p = rowsOf(inward)[0].slice(0, 80);
        const peak = p.findIndex((value) => Math.abs(value) === largest(p));
        const scales = signed.map((row, j) => {
          const b = (row[peak] - mixed[j][peak]) / p[peak];
          expect(b * largest(p)).toBeGreaterThanOrEqual(-rounding);
          expect(
            maxError(
              row.slice(0, 80),
              p.map((value, i) => mixed[j][i] + b * value),
            ),
          ).toBeLessThan(1e3 * rounding);
          if (!optimize && b * largest(p) > rounding)
            expect(Math.min(...row.slice(0, 80).map(Math.abs))).toBeLessThan(rounding);
          return b;
        });

        // The interneurons decode to about 1 %, and b is a few times the weights' own share of the radius.
        expect(maxError(lastRow((await simulate(spec)).out), wanted)).toBeLessThan(0.08 * drawn.radius);

        const { points, encoders, gains, biases } = await model.arrays("a");
        const f = range(300).map((m) =>
          p.reduce((sum, value, i) => {
            const J =
              biases.data[i] +
              gains.data[i] *
                range(drawn.dimensions).reduce(
                  (dot, k) => dot + encoders.data[i * drawn.dimensions + k] * points.data[m * drawn.dimensions + k],
                  0,
                );
            return sum + (J > 1 ? value / (0.002 + 0.02 * Math.log(J / (J - 1))) : 0);
          }, 0),
        );
        spreads.push(variance(f) * Math.max(...scales) ** 2);
      }
      expect(spreads[1]).toBeLessThanOrEqual(spreads[0]);
    }),
    { numRuns: 12, seed: 6, endOnFailure: true },
  ));

const reference = fixture("nengo-1.4/bias.json");

test.each(reference.cases.slice(1))(
  "$bias with optimize: $optimize is within 1.1 times Nengo 1.4's error",
  async ({ bias, optimize, rmse: theirs }) => {
    const {
      pre_neurons,
      post_neurons,
      interneurons,
      tau_input,
      tau_projection,
      tau_interneurons,
      tau_bias,
      tau_output_filter,
      duration,
      window,
    } = reference.parameters;
    const dale = { sign: bias, optimize, interneurons, interneuron_synapse: tau_interneurons, bias_synapse: tau_bias };
    const { checks } = await check(
      {
        time: duration,
        defaults: { ensemble: { eval_points: 1000 } },
        inputs: { wave: "0.8*sin(pi*t)" },
        ensembles: { a: { neurons: pre_neurons }, b: { neurons: post_neurons } },
        connections: [
          { pre: "wave", post: "a", synapse: tau_input },
          { pre: "a", post: "b", synapse: tau_projection, dale },
        ],
        probes: { out: { target: "b", synapse: tau_output_filter } },
        checks: { tracks: { probe: "out", from: window[0], rmse: 1 } },
      },
      { seeds: 10 },
    );
    expect(checks[0].value).toBeLessThan(1.1 * theirs.mean);
  },
);

test.each([
  ["excitatory", 1],
  ["excitatory", 3],
  ["inhibitory", 1],
  ["inhibitory", 3],
])("an %s integrator in %i dimensions holds its value", async (dale, dimensions) => {
  const spec = {
    time: 1.5,
    inputs: { kick: { piecewise: { 0: 2.5, 0.2: 0 } } },
    ensembles: { memory: { neurons: 200 * dimensions, dimensions } },
    connections: [
      { pre: "kick", post: "memory", index_post: 0, weight: 0.1, synapse: 0.1 },
      { pre: "memory", post: "memory", synapse: 0.1, dale },
    ],
    probes: { value: { target: "memory", index: 0 } },
    checks: { holds: { probe: "value", expect: 0.5, from: 0.6, rmse: 1 } },
  };
  const { checks } = await check(spec, { seeds: 5 });
  // The limit of the plain integrator among the examples.
  expect(checks[0].value).toBeLessThan(0.08);
});

test.each(["excitatory", "inhibitory"])(
  "a fast %s loop through two ensembles survives being silenced",
  async (dale) => {
    const { value } = await simulate({
      time: 0.6,
      inputs: { x: 0.25, hush: "0.1 < t < 0.2" },
      ensembles: { a: { neurons: 200 }, b: { neurons: 200 } },
      connections: [
        { pre: "x", post: "a" },
        { pre: "hush", post: "a.neurons", weight: -9 },
        { pre: "a", post: "b", dale },
        { pre: "b", post: "a", weight: 0.5, dale },
      ],
      probes: { value: "a" },
    });
    // The fixed point of v = 0.25 + v / 2, to within the decoding error of four ensembles.
    expect(Math.abs(mean(value.data.slice(450)) - 0.5)).toBeLessThan(0.1);
  },
);

test.each(["excitatory", "inhibitory"])(
  "%s dale cancels its bias for a source that adapts, or is silenced",
  async (dale) => {
    for (const [neuron, hush] of [
      ["alif", []],
      ["lif", [{ pre: "x", post: "a.neurons", weight: -20 }]],
    ]) {
      const settled = async (sign) =>
        mean(
          (
            await simulate({
              inputs: { x: 0.5 },
              ensembles: { a: { neurons: 100, neuron }, b: { neurons: 100 } },
              connections: [{ pre: "x", post: "a" }, ...hush, { pre: "a", post: "b", dale: sign }],
              probes: { b: "b" },
            })
          ).b.data.slice(700),
        );
      // The interneurons decode to about 1 %, times bias encoders of a few radii.
      expect(Math.abs((await settled(dale)) - (await settled("none")))).toBeLessThan(0.05);
    }
  },
);

test("the parts can be probed, inspect counts them, and the expansion stays factored", async () => {
  const drawn = { seed: 0, dimensions: 1, length: 2, radius: 1, entries: "i == j", function: "x" };
  const spec = {
    ...specOf(drawn, { sign: "excitatory", optimize: false }),
    probes: { out: "b", f: "c.bias", y: "c.interneurons", rates: "c.interneurons.neurons" },
  };
  const { f, y, rates } = await simulate(spec);
  // Without optimising, the interneurons represent the bias function itself, whose extreme is 1.
  expect(lastRow(f).every((value) => value > 0.4 && value < 1)).toBe(true);
  expect(rmse(lastRow(y), lastRow(f))).toBeLessThan(0.02);
  expect([rates.dimensions, rms(lastRow(rates).slice(0, 10))]).toEqual([100, 0]);
  const { neurons, added_neurons, connections, operations } = await inspect(spec);
  expect([neurons, added_neurons, connections[1].form]).toEqual([260, 100, "factored"]);
  expect(operations.filter((operation) => /dense|active/.test(operation))).toEqual([]);
});
