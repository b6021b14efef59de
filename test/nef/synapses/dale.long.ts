import fc from "fast-check";
import { expect, test } from "vitest";
import { check, compile } from "../../../src/index.ts";
import { daleSpec } from "../../helpers/dale-spec.ts";
import { fixture, largest, lastRow, maxError, mean, range, simulate } from "../../helpers/simulate.ts";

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

test("over random specs, the weights of dale keep every invariant", () =>
  fc.assert(
    fc.asyncProperty(projection, async (drawn) => {
      const s = drawn.sign === "excitatory" ? 1 : -1;
      const plain = await compile(daleSpec(drawn));
      const mixed = rowsOf(await plain.weights("c"));
      const wanted = lastRow((await simulate(daleSpec(drawn))).out);
      const rounding = 1e-12 * largest(mixed.flat());
      const spreads = [];
      for (const optimize of [false, true]) {
        const spec = daleSpec(drawn, { sign: drawn.sign, optimize });
        const model = await compile(spec);
        const signed = rowsOf(await model.weights("c"));
        const inward = await model.weights("c.bias");
        const outward = await model.weights("c.interneurons");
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
