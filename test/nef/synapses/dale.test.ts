import { expect, test } from "vitest";
import { inspect } from "../../../src/index.ts";
import { daleSpec } from "../../helpers/dale-spec.ts";
import { lastRow, mean, rms, rmse, simulate } from "../../helpers/simulate.ts";

test.each(["excitatory", "inhibitory"])(
  "a fast %s loop through two ensembles survives being silenced",
  async (dale) => {
    const { value } = await simulate({
      time: 0.6,
      inputs: { x: 0.25, hush: "0.1 < t < 0.2" },
      defaults: { ensemble: { eval_points: 200 } },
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
    ...daleSpec(drawn, { sign: "excitatory", optimize: false }),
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
