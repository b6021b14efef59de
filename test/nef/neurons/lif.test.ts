import { describe, expect, test } from "vitest";
import { atCurrents, backends, column, fixture, lastRow, maxError, range, simulate } from "../../helpers/simulate.ts";

const closedForm = (J, tauRc, tauRef) => (J > 1 ? 1 / (tauRef + tauRc * Math.log(J / (J - 1))) : 0);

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
