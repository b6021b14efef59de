import { describe, expect, test } from "vitest";
import { problemsOf } from "../../helpers/files.ts";
import { atCurrents, backends, column, fixture, lastRow, maxError, range, simulate } from "../../helpers/simulate.ts";

const closedForm = (J, tauRc, tauRef) => (J > 1 ? 1 / (tauRef + tauRc * Math.log(J / (J - 1))) : 0);

describe("a LIF current that overflows", () => {
  // The input stays finite. With a gain of 1e19, the current passes the largest 32-bit float after 0.05 s.
  const spec = (post, probe, { dimensions = 1, sign = 1, neurons = 4 } = {}) => ({
    time: 0.1,
    inputs: { u: `${sign}e20*(t > 0.0505)` },
    ensembles: { a: { neurons, dimensions, gain: 1e19, bias: 2, encoders: [range(dimensions).map(() => 1)] } },
    connections: [
      {
        pre: "u",
        post,
        synapse: 0,
        transform: range(post === "a" ? dimensions : neurons).map((k) => [k === 0 ? 1 : 0]),
      },
    ],
    probes: { out: probe },
  });
  const message = /^ensemble "a" is not finite at t = 0.051 s/;

  test.each([
    ["a", "a.spikes", {}],
    ["a", "a.spikes", { sign: -1 }],
    ["a", "a.spikes", { dimensions: 3, neurons: 600 }],
    ["a", "a.spikes", { dimensions: 8 }],
    ["a.neurons", "a.spikes", {}],
  ])("from %s stops a run on the CPU that probes %s, with %j", async (post, probe, options) => {
    await expect(simulate(spec(post, probe, options))).rejects.toThrow(message);
  });

  test.each(backends.filter((name) => name !== "reference"))(
    "stops a run on %s that probes the voltage",
    async (backend) => {
      await expect(simulate(spec("a", "a.voltage"), { backend })).rejects.toThrow(message);
    },
  );

  test("is not seen in a current that is only huge, which fires once in each tau_ref", async () => {
    const { out } = await simulate({ ...spec("a", { target: "a.spikes", interval: 0.1 }), inputs: { u: 1e19 } });
    // The last spike may fall on either side of the end.
    expect(maxError(out.data, [50, 50, 50, 50])).toBeLessThanOrEqual(1);
  });
});

describe.each(backends)("LIF on %s", (backend) => {
  test.each([
    { dt: 0.001, tau_rc: 0.02, tau_ref: 0.002 },
    { dt: 0.001, tau_rc: 0.02, tau_ref: 0.0001 },
    { dt: 0.001, tau_rc: 0.02, tau_ref: 0 },
    { dt: 0.001, tau_rc: 0.05, tau_ref: 0.0047 },
    { dt: 0.0025, tau_rc: 0.05, tau_ref: 0.002 },
  ])("fires at its closed-form rate with %o", async ({ dt, tau_rc, tau_ref }) => {
    const currents = [-3, 0.99, 1, 1.05, 2, 5, 10, 18];
    const { out } = await simulate(atCurrents(currents, { tau_rc, tau_ref, initial_voltage: 0 }, "spikes", 2), {
      backend,
      dt,
    });
    // The window may cut one interval short.
    expect(
      maxError(
        out.data,
        currents.map((J) => 2 * closedForm(J, tau_rc, tau_ref)),
      ),
    ).toBeLessThanOrEqual(1);
    expect([...out.data.slice(0, 3)]).toEqual([0, 0, 0]);
  });

  test("matches Nengo 1.4's rates and counts, with parameters that differ by neuron", async () => {
    const { cases } = fixture("nengo-1.4/lif.json");
    const values = (key) => ({ values: cases.map((each) => each[key]) });
    const neuron = { tau_rc: values("tau_rc"), tau_ref: values("tau_ref"), initial_voltage: 0 };
    const counts = (await simulate(atCurrents(values("current").values, neuron, "spikes", 2), { backend })).out.data;
    const rates = (
      await simulate(atCurrents(values("current").values, neuron, "neurons", 0.001), { backend, mode: "rate" })
    ).out.data;
    // The tolerances are those that the reference file states.
    cases.forEach(({ constant_rate, spike_count }, k) => {
      expect(Math.abs(rates[k] - constant_rate)).toBeLessThanOrEqual(1e-5 * constant_rate);
      expect(Math.abs(counts[k] - spike_count)).toBeLessThanOrEqual(spike_count === 0 ? 0 : 1 + 0.015 * spike_count);
    });
  });

  test("charges exponentially, and stops at min_voltage", async () => {
    const { out } = await simulate(
      atCurrents([0.8, -5], { initial_voltage: 0.1, min_voltage: -0.5 }, "voltage", 0.05),
      { backend },
    );
    const exact = (J) => range(50).map((k) => Math.max(-0.5, J + (0.1 - J) * Math.exp(-(k + 1) / 20)));
    // 32-bit rounding over 50 steps.
    expect(maxError(column(out, 0), exact(0.8))).toBeLessThan(1e-6);
    expect(maxError(column(out, 1), exact(-5))).toBeLessThan(1e-6);
  });

  test("starts at the threshold where a Gaussian draws a voltage above it", async () => {
    const neuron = { initial_voltage: { gaussian: { mean: 1, sd: 2 } }, min_voltage: -100 };
    const { out } = await simulate(atCurrents(new Array(400).fill(0), neuron, "voltage", 0.001), { backend });
    const fromThreshold = [...out.data].filter((v) => Math.abs(v - Math.exp(-1 / 20)) < 1e-6);
    // Half of 400 draws, to within four standard deviations of the binomial.
    expect(Math.abs(fromThreshold.length - 200)).toBeLessThan(40);
  });

  test("counts its refractory time from the interpolated spike", async () => {
    const { out } = await simulate(atCurrents([2], { initial_voltage: 0 }, "refractory_time", 0.017), { backend });
    const spike = 0.02 * Math.LN2;
    expect(maxError(out.data.slice(12), [0, spike + 0.002 - 0.014, spike + 0.002 - 0.015, 0, 0])).toBeLessThan(1e-7);
  });

  test("starts to fire at its intercept and reaches max_rate at the radius", async () => {
    const ensemble = {
      neurons: 3,
      radius: 2,
      mode: "rate",
      encoders: [[1]],
      max_rate: 250,
      intercept: { values: [0.3, 0.499, 0.501] },
    };
    const at = async (x) => {
      const spec = {
        time: 0.001,
        inputs: { x },
        ensembles: { a: ensemble },
        connections: [{ pre: "x", post: "a", synapse: 0 }],
      };
      return lastRow((await simulate({ ...spec, probes: { out: "a.neurons" } }, { backend })).out);
    };
    expect(maxError(await at(2), [250, 250, 250])).toBeLessThan(1e-3);
    expect((await at(1)).map((rate) => rate > 0)).toEqual([true, true, false]);
  });

  test("has the current bias + gain (encoder · x / radius + direct input)", async () => {
    const { out, input } = await simulate(
      `
      time: 0.001
      inputs: { x: [1, 6], push: 0.25 }
      ensembles: { a: { neurons: 2, dimensions: 2, radius: [2, 3], gain: 4, bias: 0.5, encoders: [[3, 4], [-1, 0]] } }
      connections: [{ pre: x, post: a, synapse: none }, { pre: push, post: a.neurons, synapse: none }]
      probes: { out: a.current, input: a.input }`,
      { backend },
    );
    expect(maxError(out.data, [0.5 + 4 * (0.6 * 0.5 + 0.8 * 2 + 0.25), 0.5 + 4 * (-0.5 + 0.25)])).toBeLessThan(1e-6);
    expect([...input.data]).toEqual([1, 6]);
  });
});

test.each([
  ["lif", 0.5, 0.5, true],
  ["lif", 0.5, 0.05, false],
  ["integrate_and_fire", 0.1, 0.1, true],
])("a Gaussian first voltage of %s with mean %f and sd %f is warned of: %s", async (type, mean, sd, warns) => {
  const neuron = { type, initial_voltage: { gaussian: { mean, sd } } };
  const problems = await problemsOf(JSON.stringify(atCurrents([0.5], neuron, "voltage", 0.001)));
  expect(/initial_voltage must be at (most 1|least 0)/.test(JSON.stringify(problems))).toBe(warns);
});
