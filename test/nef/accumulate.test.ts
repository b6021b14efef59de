import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Build } from "../../src/api/build.ts";
import { compile } from "../../src/index.ts";
import { root } from "../helpers/files.ts";
import { atCurrents, backends, lastRow, maxError, simulate } from "../helpers/simulate.ts";

/** Neurons at 100 Hz whose weights of 2e-4 give 1, where 0.97 is wanted. */
const learning = (learn, rest = {}) => ({
  time: 0.02,
  dt: 0.0001,
  inputs: { target: 0.97 },
  ensembles: { a: { neurons: 50, neuron: "relu", gain: 1, bias: 100 } },
  nodes: { out: {}, error: {} },
  connections: [
    { name: "c", pre: "a.neurons", post: "out", transform: { entries: 0.0002 }, synapse: 0, learn },
    { pre: "out", post: "error", synapse: 0 },
    { pre: "target", post: "error", weight: -1, synapse: 0 },
  ],
  probes: { out: { target: "c.transform", interval: 0.02 } },
  ...rest,
});

const ode = (state, derivatives, reset = {}) => ({
  type: "ode",
  state: { v: 0, ...state },
  derivatives: { v: "(J - v)/0.02", ...derivatives },
  spike: "v > 1",
  reset: { v: 0, ...reset },
  transient: 0,
});

const PES = { rule: "pes", error: "error", pre_synapse: 0 };
const FINE = { dt: 1e-4 };

// In each case, one step's change is about the rounding of the state or below it.
describe.each(backends)("on %s", (backend) => {
  test.each([
    ["pes", learning({ ...PES, rate: 1e-6 }), 2e-4, 6e-6 * Math.expm1(-2e-4)],
    ["pes with an interval", learning({ ...PES, rate: 5e-7, interval: 0.0002 }), 2e-4, 6e-6 * Math.expm1(-1e-4)],
    // With n neurons at a Hz, the error falls as 1 / (1 + rate a² t).
    ["rls", learning({ ...PES, rule: "rls", rate: 1e-6 }), 2e-4, 6e-6 * (1 / 1.0002 - 1)],
    ["a written decay", learning({ rule: "real", function: "-w/4000" }), 2e-4, 2e-4 * Math.expm1(-0.02 / 4000)],
    [
      "an ode's state",
      atCurrents([2], ode({ level: -50 }, { level: "(-55 - level)/600" }), "level", 0.05),
      -50,
      5 * Math.expm1(-0.05 / 600),
    ],
    // It fires after 0.02 ln(20/19) s, in every 11th sub-step, which is 90 times.
    ["a reset that adds", atCurrents([20], ode({ n: 1 }, { n: "1e-20" }, { n: "n + 5e-8" }), "n", 0.1), 1, 90 * 5e-8],
    ...["spike", "rate"].map((mode) => [
      `adaptation in ${mode} mode`,
      atCurrents([0], { type: "alif", tau_n: 5e4, initial_adaptation: 1 }, "adaptation", 0.1, { mode }),
      1,
      Math.expm1(-0.1 / 5e4),
    ]),
    [
      "the charge of integrate_and_fire",
      { ...atCurrents([1e-4], { type: "integrate_and_fire", initial_voltage: 0.75 }, "voltage", 0.02), ...FINE },
      0.75,
      2e-6,
    ],
    [
      "an stp state",
      atCurrents([2], "lif", "o.r", 0.1, {
        origins: { o: { function: "x", stp: { state: { r: 1 }, derivatives: { r: "-r/5e4" }, output: "r" } } },
      }),
      1,
      Math.expm1(-0.1 / 5e4),
    ],
  ])("%s moves by its closed form", async (_, spec, first, change) => {
    const { out } = await simulate(spec, { backend });
    // The least of these changes is 30 units in the last place.
    expect(Math.abs((lastRow(out)[0] - first) / change - 1)).toBeLessThan(0.03);
  });

  test("a probe adds up fractions of spikes over many steps", async () => {
    const spec = atCurrents([100], "relu", "spikes", 2.02);
    spec.probes.out.interval = 1.01;
    // A plain sum is off by 1e-3, and 32 bits resolve 8e-6.
    expect(maxError((await simulate(spec, { backend })).out.data, [101, 101])).toBeLessThan(5e-5);
  });
});

test("the recovery of a slow Izhikevich neuron moves as in 64 bits", async () => {
  const neuron = { type: "izhikevich", a: 1e-7, d: 0, initial_voltage: -70, recovery_offset: 1 };
  const spec = atCurrents([0], neuron, "recovery", 2);
  const [got, wanted] = await Promise.all(["cpu", "reference"].map((backend) => simulate(spec, { backend })));
  // It moves by 3e-4, and 32 bits resolve 1e-6.
  expect(maxError(got.out.data, wanted.out.data)).toBeLessThan(5e-6);
});

test("ordinary learning and adaptation have no carry", async () => {
  const plan = await (
    await Build.read(
      {
        ensembles: { a: { neurons: 50, neuron: "alif" }, b: { neurons: 50 } },
        connections: [{ pre: "a", post: "b", learn: { rule: "pes", error: "b" } }],
        probes: { b: "b" },
      },
      {},
    )
  ).plan();
  const states = plan.stages.flat().flatMap((op) => op.states ?? []);
  expect(plan.tables).toHaveLength(1);
  expect(states.filter(({ name }) => name.startsWith("lost"))).toEqual([]);
});

test("a checkpoint of release 0.1.0, which has no carries, goes on", async () => {
  const stored = (name) => join(root, "test/fixtures/stored", name);
  const model = await compile(stored("slow.json"));
  const [resumed, whole] = await Promise.all([model.start(), model.start()]);
  await resumed.resume(stored("slow-1.ckpt"));
  await whole.run();
  const [got, wanted] = await Promise.all([resumed.run(), whole.run()]);
  // Both are of the order of 1, and the release rounded 200 plain sums.
  for (const name of ["out", "n"]) expect(maxError(got[name].data, wanted[name].data)).toBeLessThan(2e-5);
  await Promise.all([resumed.close(), whole.close()]);
});

test.each(backends)("an exact integrator adds up an input that one step would lose, on %s", async (backend) => {
  const spec = {
    ...FINE,
    time: 0.1,
    inputs: { u: 2e-4 },
    ensembles: { a: { neurons: 1, mode: "direct" } },
    connections: [
      { pre: "a", post: "a", synapse: 0.1, initial: 0.6 },
      { pre: "u", post: "a", synapse: 0.1, weight: 0.1 },
    ],
    probes: { a: { target: "a", synapse: "none" } },
  };
  const [value] = lastRow((await simulate(spec, { backend })).a);
  // The probe rounds to 6e-8, which is 0.3 % of the integral.
  expect((value - 0.6) / (2e-4 * 0.1)).toBeCloseTo(1, 1);
});

test.each(backends)("a 0/0 that only the run meets names its state, on %s", async (backend) => {
  // The rate table is measured from the mean of the first values.
  const neuron = ode({ V: { values: [0, 2] }, m: 0 }, { V: 0, m: "V/(1 - exp(-V))" });
  await expect(simulate(atCurrents([2, 2], neuron, "m", 0.01), { backend })).rejects.toThrow('turned NaN, in "m"');
});

test("a 0/0 in an ode names its state", async () => {
  const neuron = ode({ V: -40, m: 0 }, { V: "m - m", m: "(1 - m)*(V + 40)/(1 - exp(-(V + 40)/10))" });
  await expect(simulate(atCurrents([2], neuron, "m", 0.1))).rejects.toThrow(/derivative of "m".*NaN, as 0\/0/);
});
