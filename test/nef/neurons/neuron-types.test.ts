import { describe, expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import {
  atCurrents,
  backends,
  column,
  fixture,
  lastRow,
  maxError,
  mean,
  range,
  rms,
  simulate,
  sum,
} from "../../helpers/simulate.ts";

const lifRate = (J, tauRc = 0.02, tauRef = 0.002) => (J > 1 ? 1 / (tauRef + tauRc * Math.log(J / (J - 1))) : 0);

/** A LIF neuron with a timer for its refractory period. */
const lifAsOde = (rest = {}) => ({
  type: "ode",
  params: { tau: 0.02, ...rest },
  state: { v: 0, rest: 0 },
  derivatives: { v: "(rest <= 0)*(J - v)/tau", rest: -1 },
  spike: "v > 1",
  reset: { v: 0, rest: 0.002 },
  max_step: 0.00002,
});

// Tolerances against Nengo 1.4 are those that the reference files state, except where a comment gives another.
describe.each(backends)("on %s", (backend) => {
  const counts = async (currents, neuron, time = 1) => [
    ...(await simulate(atCurrents(currents, neuron, "spikes", time), { backend })).out.data,
  ];
  const rates = async (currents, neuron) =>
    lastRow((await simulate(atCurrents(currents, neuron, "neurons", 0.001), { backend, mode: "rate" })).out);

  test("alif matches Nengo 1.4's spike counts and rate mode", async () => {
    const { cases, count_windows, rate_mode_times } = fixture("nengo-1.4/alif.json");
    const each = Object.fromEntries(
      ["tau_rc", "tau_ref", "tau_n", "inc_n"].map((key) => [key, { values: cases.map((one) => one[key]) }]),
    );
    const spec = atCurrents(
      cases.map(({ current }) => current),
      { type: "alif", initial_voltage: 0, ...each },
      "neurons",
      2,
    );
    const spiking = (await simulate(spec, { backend })).out;
    const steady = (await simulate(spec, { backend, mode: "rate" })).out;
    cases.forEach(({ spike_counts_fine_step: wanted, rate_mode_output }, n) => {
      const spikes = column(spiking, n);
      const hertz = column(steady, n);
      count_windows.forEach(([from, to], k) => {
        expect(Math.abs(sum(spikes.slice(1000 * from, 1000 * to)) / 1000 - wanted[k])).toBeLessThanOrEqual(
          1 + 0.02 * wanted[k],
        );
      });
      rate_mode_times.forEach((time, k) => {
        expect(Math.abs(hertz[Math.round(1000 * time) - 1] - rate_mode_output[k])).toBeLessThanOrEqual(
          0.5 + 0.02 * rate_mode_output[k],
        );
      });
    });
  });

  test.each(fixture("nengo-1.4/izhikevich.json").cases)(
    "izhikevich $preset matches Nengo 1.4's fine-step counts",
    async ({ preset, runs }) => {
      const got = await counts(
        runs.map(({ current }) => current),
        { type: "izhikevich", preset: preset.toLowerCase(), max_step: 5e-5 },
      );
      // The scheme of integration differs, hence 6 %.
      runs.forEach(({ spike_count_fine_step: wanted }, k) => {
        expect(Math.abs(got[k] - wanted)).toBeLessThanOrEqual(1 + 0.06 * wanted);
      });
    },
  );

  test("izhikevich starts with u = b v for each neuron's own draws", async () => {
    const neuron = { type: "izhikevich", b: { values: [0.2, 0.25] }, initial_voltage: { values: [-70, -60] } };
    // Recovery moves by less than 0.02 in the first millisecond.
    expect(
      maxError((await simulate(atCurrents([0, 0], neuron, "recovery", 0.001), { backend })).out.data, [-14, -15]),
    ).toBeLessThan(0.02);
  });

  test("hodgkin_huxley matches Nengo 1.4's counts from rest, and bears strong inhibition", async () => {
    const { cases } = fixture("nengo-1.4/hodgkin-huxley.json");
    const got = await counts([...cases.map(({ current }) => current), -500], "hodgkin_huxley");
    cases.forEach(({ spike_count_from_rest: wanted }, k) => {
      expect(Math.abs(got[k] - wanted)).toBeLessThanOrEqual(wanted > 1 ? 1 : 0);
    });
    expect(got.at(-1)).toBe(0);
  });

  test("a LIF neuron written as an ode has the closed-form curve, with spikes and in its table", async () => {
    const currents = [0.5, 0.999, 1.02, 1.1, 1.5, 2, 5, 10, 30];
    const spiked = await counts(currents, lifAsOde(), 4);
    const tabled = await rates(currents, lifAsOde());
    currents.forEach((J, k) => {
      expect(Math.abs(spiked[k] / 4 - lifRate(J))).toBeLessThanOrEqual(0.02 * lifRate(J));
      expect(Math.abs(tabled[k] - lifRate(J))).toBeLessThanOrEqual(0.02 * lifRate(J));
    });
  });

  test("neurons with parameters of their own get tables of their own", async () => {
    const [fast, slow] = await rates([3, 3], lifAsOde({ tau: { values: [0.01, 0.05] } }));
    expect(maxError([fast / lifRate(3, 0.01), slow / lifRate(3, 0.05)], [1, 1])).toBeLessThan(0.02);
  });

  test("an ode fires once for each time its condition turns true, and no sooner than min_interval", async () => {
    const turning = {
      type: "ode",
      state: { phase: 0 },
      derivatives: { phase: "max(J, 0)" },
      spike: "fold(phase) > 0.25",
      integrator: "euler",
      current_range: [-1, 500],
    };
    expect(await counts([10, 50], turning)).toEqual([10, 50]);
    const charging = { ...turning, spike: "phase > 1", reset: { phase: 0 }, min_interval: 0.01 };
    expect(await counts([20.5, 450], charging)).toEqual([20, 100]);
  });

  test("the rate neurons and integrate_and_fire have Nengo's curves", async () => {
    // Nengo 4.1's rates at the currents -1, 0 and 1.
    expect(maxError(await rates([-1, 0, 1], "sigmoid"), [107.57656855, 200, 292.42343145])).toBeLessThan(1e-4);
    expect(maxError(await rates([-1, 0, 1], "tanh"), [-304.63766238, 0, 304.63766238])).toBeLessThan(1e-4);
    expect(await rates([-1, 0, 7], "relu")).toEqual([0, 0, 7]);
    expect(await counts([-5, 30, 2500], { type: "integrate_and_fire", initial_voltage: 0.5 })).toEqual([0, 30, 2500]);
  });

  test("a neuron whose state diverges stops the run", async () => {
    const neuron = {
      type: "ode",
      state: { v: 0 },
      derivatives: { v: "J < -1e5 ? v^2 + 1e6 : J" },
      spike: "v > 1 && J > 0",
      reset: { v: 0 },
    };
    await expect(simulate(atCurrents([100, -1e6], neuron, "spikes", 1), { backend })).rejects.toThrow(
      /the state of ensemble "a" is not finite/,
    );
  });

  test("current noise is uniform, held for its period, unlike across neurons, and new in each trial", async () => {
    const spec = atCurrents(new Array(40).fill(0), "relu", "current", 0.4, { noise: 3, noise_frequency: 250 });
    const { out } = await simulate(spec, { backend });
    const draws = range(40).map((n) => column(out, n).filter((_, k) => k % 4 === 0));
    expect(column(out, 0)).toEqual(draws[0].flatMap((value) => [value, value, value, value]));
    const all = draws.flat();
    // Four standard errors of 4,000 draws. Those 100 apart are of neighbouring neurons, at one time.
    expect(Math.abs(mean(all))).toBeLessThan(0.11);
    expect(Math.abs(rms(all) - Math.sqrt(3))).toBeLessThan(0.05);
    for (const lag of [1, 100])
      expect(Math.abs(mean(all.slice(lag).map((value, k) => value * all[k])))).toBeLessThan(0.19);
    expect(maxError(out.data, (await simulate(spec, { backend: "reference" })).out.data)).toBeLessThan(1e-6);
    expect(maxError(out.data, (await simulate(spec, { backend, trial: 1 })).out.data)).toBeGreaterThan(5);
  });

  test("kill silences its neurons from its time on", async () => {
    const alive = async (kill, length = 1) => {
      const { out } = await simulate(atCurrents([1, 1, 1, 1], "relu", "neurons", 0.003, { kill, length }), { backend });
      return range(3).map((step) => [...out.data.slice(4 * length * step, 4 * length * (step + 1))].join(""));
    };
    expect(await alive({ indices: [1, 6], at: 0.002 }, 2)).toEqual(["11111111", "10111101", "10111101"]);
    expect((await alive(0.75)).map((row) => sum([...row].map(Number)))).toEqual([1, 1, 1]);
  });
});

test("alif's onset and adapted curves match Nengo 1.4's", async () => {
  const cases = fixture("nengo-1.4/alif.json").cases.filter(({ adapted_rate }) => adapted_rate !== null);
  const each = Object.fromEntries(
    ["tau_rc", "tau_ref", "tau_n", "inc_n"].map((key) => [key, { values: cases.map((one) => one[key]) }]),
  );
  const model = await compile(
    atCurrents(
      cases.map(({ current }) => current),
      { type: "alif", ...each },
      "neurons",
      1,
    ),
  );
  const { curve_points, onset_rates, adapted_rates } = await model.arrays("a");
  const centre = curve_points.data.indexOf(0) * cases.length;
  cases.forEach(({ onset_rate, adapted_rate }, n) => {
    expect(Math.abs(onset_rates.data[centre + n] - onset_rate)).toBeLessThanOrEqual(1e-5 * onset_rate);
    expect(Math.abs(adapted_rates.data[centre + n] - adapted_rate)).toBeLessThanOrEqual(0.15);
  });
});

test.each([
  ["izhikevich", 300],
  [{ type: "izhikevich", preset: "chattering" }, 300],
  ["hodgkin_huxley", 100],
  [lifAsOde(), 150],
  ["integrate_and_fire", 300],
  ["sigmoid", 350],
  ["tanh", 350],
])("%j reaches max_rate at the radius", async (neuron, max_rate) => {
  const a = { neurons: 1, neuron, max_rate, intercept: 0.2, encoders: [1] };
  const spec = {
    time: 6,
    inputs: { x: 1 },
    ensembles: { a },
    connections: [{ pre: "x", post: "a" }],
    probes: { out: { target: "a.spikes", interval: 3 } },
  };
  // Spikes fall on sub-steps, which makes a measured curve a staircase with steps of a few per cent.
  expect(Math.abs((await simulate(spec)).out.data[1] / 3 / max_rate - 1)).toBeLessThan(0.05);
});
