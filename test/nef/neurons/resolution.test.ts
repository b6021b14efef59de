import { describe, expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { uniforms } from "../../../src/support/random-stream.ts";
import { atCurrents, backends, lastRow, maxError, mean, range, simulate } from "../../helpers/simulate.ts";

/** Neurons at x = 1, where each has its max_rate by definition. */
const atFullInput = (time, ensemble, state = "spikes") => ({
  time,
  inputs: { u: 1 },
  ensembles: { a: { neurons: 4, encoders: [[1]], intercept: { values: [-0.7, -0.2, 0.3, 0.8] }, ...ensemble } },
  connections: [{ pre: "u", post: "a", synapse: 0 }],
  probes: { y: { target: `a.${state}`, interval: time } },
});

const precisionWarnings = async (spec) => (await compile(spec)).warnings.filter(({ precision }) => precision);

describe.each(backends)("on %s", (backend) => {
  test.each([
    [3, {}, 5],
    [3, { type: "alif", inc_n: 0 }, 5],
    [8, { tau_rc: 0.005 }, 2],
    [10, { tau_rc: 0.001, tau_ref: 0.075 }, 1],
    [200, { tau_rc: 10000 }, 0.5],
    [19.999, { tau_ref: 0.05 }, 1],
  ])("max_rate %f with %j is reached", async (rate, own, time) => {
    const ensemble = { max_rate: rate, neuron: { type: "lif", ...own } };
    expect(await precisionWarnings(atFullInput(time, ensemble))).toEqual([]);
    const spiked = await simulate(atFullInput(time, ensemble), { backend });
    // The first voltage decides whether the last spike is in.
    expect(maxError(spiked.y.data, Array(4).fill(rate * time))).toBeLessThanOrEqual(1.01);
    const rated = await simulate(atFullInput(0.002, { ...ensemble, mode: "rate" }, "neurons"), { backend });
    expect(maxError(rated.y.data, Array(4).fill(rate))).toBeLessThan(1e-5 * rate);
  });

  test("a small current is probed with all its digits", async () => {
    const { out } = await simulate(atCurrents([1e-9, 3], "lif", "current", 0.001), { backend });
    expect(lastRow(out)).toEqual([expect.closeTo(1e-9, 15), 3]);
  });

  test.each([7.9, 8.1, 50, 5000])("Poisson counts with a mean of %f have that mean and variance", async (count) => {
    const spec = atCurrents(Array(400).fill(1000 * count), { type: "relu", spiking: "poisson" }, "spikes", 0.1);
    const { data } = (await simulate({ ...spec, probes: { out: "a.spikes" } }, { backend })).out;
    // Four standard errors.
    expect(Math.abs(mean(data) - count)).toBeLessThan(4 * Math.sqrt(count / data.length));
    const variance = mean([...data].map((value) => (value - count) ** 2));
    expect(Math.abs(variance / count - 1)).toBeLessThan(4 * Math.sqrt(2.2 / data.length));
  });
});

test("slow neurons with a short tau_rc decode their input", async () => {
  const a = { neurons: 100, max_rate: [8, 12], mode: "rate", neuron: { type: "lif", tau_rc: 0.005 } };
  const connections = [{ pre: "u", post: "a", synapse: 0 }];
  const probes = { y: { target: "a", synapse: 0 } };
  const { y } = await simulate({ time: 0.002, inputs: { u: 0.5 }, ensembles: { a }, connections, probes });
  // These curves are nearly steps, of which 100 resolve about 0.02.
  expect(Math.abs(lastRow(y)[0] - 0.5)).toBeLessThan(0.06);
});

test("over all scales, a LIF neuron has its max_rate or there is a warning", async () => {
  const draws = [...uniforms([1, 2], 600)];
  const between = (low, high) => low * (high / low) ** (draws.pop() as number);
  let compared = 0;
  for (const k of range(100)) {
    const dt = between(1e-5, 1e-2);
    const period = dt * between(1.5, 1000);
    const tau_ref = period * between(1e-3, 0.999);
    const tau_rc = period * between(0.02, k % 2 === 0 ? 1 : 1e6);
    const intercept = 1 - between(1e-7, 10);
    const ensemble = { max_rate: 1 / period, intercept, neuron: { type: "lif", tau_rc, tau_ref } };
    const steps = Math.round((200 * period) / dt);
    const spec = { dt, ...atFullInput(steps * dt, ensemble) };
    if ((await precisionWarnings(spec)).length > 0) continue;
    compared++;
    // One spike for the phase, and the 1 % that rounding may take of a steep curve's currents.
    const error = maxError((await simulate(spec)).y.data, Array(4).fill((steps * dt) / period));
    expect(error, JSON.stringify(spec)).toBeLessThan(intercept > 0.999 ? 3 : 1.2);
  }
  expect(compared).toBeGreaterThan(50);
});

test.each([
  ["ensembles.a.intercept", "too steep", { max_rate: 200, intercept: 0.9999999 }],
  ["ensembles.a.intercept", "too steep", { neuron: "relu", intercept: [0.9999999, 1] }],
  ["ensembles.a.gain", "too steep", { intercept: undefined, gain: 1e8, bias: 8 - 1e8 }],
  ["ensembles.a.gain", "too steep", { intercept: undefined, gain: 1, bias: 1e-7 }],
  ["ensembles.a.max_rate", "lost in the rounding", { max_rate: 1 }],
  ["ensembles.a.neuron.tau_rc", "too short", { max_rate: 480, neuron: { type: "lif", tau_rc: 5e-5 } }],
  ["ensembles.a.neuron", "steps to charge", { max_rate: 0.001, neuron: { type: "lif", tau_rc: 1e4 } }],
  ["ensembles.a.neuron", "steps to charge", { max_rate: 0.001, neuron: "integrate_and_fire" }],
  ["probes.y.interval", "cannot count", { max_rate: 1e8, neuron: "integrate_and_fire" }],
])("%s is warned of: %s", async (path, said, ensemble) => {
  const spec = JSON.parse(JSON.stringify(atFullInput(1, ensemble)));
  expect(await precisionWarnings(spec)).toMatchObject([{ path, message: expect.stringContaining(said) }]);
});

test("the steepest of many usual neurons is no cause for a warning", async () => {
  expect(await precisionWarnings({ ensembles: { a: { neurons: 500_000 } } })).toEqual([]);
});
