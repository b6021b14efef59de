import { describe, expect, test } from "vitest";
import { backends, lastRow, range, simulate } from "../helpers/simulate.ts";

describe.each(backends)("on %s", (backend) => {
  async function valuesOf(formula, values) {
    const spec = {
      time: 0.001,
      inputs: { u: { value: values } },
      nodes: { f: { dimensions: values.length, function: formula } },
      connections: [{ pre: "u", post: "f", synapse: 0 }],
      probes: { f: { target: "f", synapse: 0 } },
    };
    return lastRow((await simulate(spec, { backend })).f).map((value) => value + 0);
  }
  const whole = range(200).map((k) => k + 1);

  test.each([
    ["x % 41", whole, (x) => x % 41],
    ["floor(x / 47)", whole, (x) => Math.floor(x / 47)],
    ["ceil(3*x / x)", whole, () => 3],
    ["8200 % x", whole, (x) => 8200 % x],
    ["sqrt(x)", whole.map((k) => k * k), Math.sqrt],
    ["log2(x)", range(30).map((k) => 2 ** (k - 10)), Math.log2],
    ["floor(log10(x))", range(10).map((k) => 10 ** k), Math.log10],
    ["3^x", range(15), (x) => 3 ** x],
  ])("%s is exact for whole numbers", async (formula, values, exact) => {
    expect(await valuesOf(formula, values)).toEqual(values.map(exact));
  });

  test("a slow filter and an integrator take changes that are below the rounding of their states", async () => {
    const { slow, integral } = await simulate(
      {
        time: 0.1,
        inputs: { u: 0.9, drip: 0.00005 },
        nodes: { slow: {}, integral: {} },
        connections: [
          { pre: "u", post: "slow", synapse: 100, initial: 0.898 },
          { pre: "drip", post: "integral", synapse: { A: [[0]], B: [1], C: [1] }, initial: [1] },
        ],
        probes: { slow: { target: "slow", synapse: 0 }, integral: { target: "integral", synapse: 0 } },
      },
      { backend },
    );
    // They move by 2e-6 and 5e-6, and 32 bits resolve 1e-7.
    expect(lastRow(slow)[0]).toBeCloseTo(0.9 - 0.002 * Math.exp(-0.001), 6);
    expect(lastRow(integral)[0]).toBeCloseTo(1.000005, 6);
  });
});

test.each(
  backends.filter((name) => name !== "webgpu").flatMap((backend) => [1, 64].map((length) => [backend, length])),
)("on %s, a weight of -1 turns %i zeros into 0, not -0", async (backend, length) => {
  const spec = {
    time: 0.001,
    inputs: { zeros: { value: "0*t", dimensions: length } },
    nodes: { angle: { dimensions: length, function: "atan2(x, -1)" } },
    connections: [{ pre: "zeros", post: "angle", weight: -1, synapse: "none" }],
    probes: { angle: { target: "angle", synapse: "none" } },
  };
  expect([...(await simulate(spec, { backend })).angle.data]).toEqual(new Array(length).fill(Math.fround(Math.PI)));
});
