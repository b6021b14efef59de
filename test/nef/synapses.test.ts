import { describe, expect, test } from "vitest";
import { backends, maxError, range, simulate } from "../support/simulate.ts";

const through = (input, synapse, time = 0.05) => ({
  time,
  inputs: { input },
  nodes: { n: {} },
  connections: [{ pre: "input", post: "n", synapse }],
  probes: { out: { target: "n", synapse: "none" }, probed: { target: "input", synapse } },
});

// A few roundings of 32-bit floats near 1.
const ROUNDING = 5e-7;

describe.each(backends)("a low-pass synapse on %s", (backend) => {
  test.each([0.01, 0.0005])("answers a step one step late, exactly (tau %d)", async (tau) => {
    const { out, probed } = await simulate(through(1, tau), { backend });
    expect(
      maxError(
        out.data,
        range(50).map((k) => 1 - Math.exp((-k * 0.001) / tau)),
      ),
    ).toBeLessThan(ROUNDING);
    expect(probed.data).toEqual(out.data);
  });

  test("answers an impulse in step 5 from step 6 on", async () => {
    const { out } = await simulate(through({ piecewise: { 0.005: 1, 0.006: 0 } }, 0.01), { backend });
    const exact = range(50).map((k) => (k < 5 ? 0 : (1 - Math.exp(-0.1)) * Math.exp(-0.1 * (k - 5))));
    expect(maxError(out.data, exact)).toBeLessThan(ROUNDING);
  });

  test.each([0, "none"])("adds no delay when it is %s", async (none) => {
    const { out } = await simulate(through("1000*t", none), { backend });
    expect([...out.data]).toEqual(range(50).map((k) => k + 1));
  });

  test("decays to zero without passing through subnormal floats", async () => {
    const { out } = await simulate(through({ value: 1, zero_after_time: 0.01 }, 0.002, 0.3), { backend });
    expect(out.data.filter((value) => value !== 0 && value < 2 ** -126)).toHaveLength(0);
    expect(out.data.at(-1)).toBe(0);
  });
});
