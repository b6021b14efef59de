import { describe, expect, test } from "vitest";
import { backends, column, fixture, maxError, range, simulate, sum } from "../../helpers/simulate.ts";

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

describe.each(backends)("a linear filter on %s", (backend) => {
  const { cases, times } = fixture("nengo-1.4/transfer-function.json");
  test.each(cases)(
    "matches Nengo 1.4: $name",
    async ({ numerator, denominator, passthrough, step_response_fine_step }) => {
      const synapse = { num: numerator, den: [1, ...denominator], passthrough };
      const { out } = await simulate(through(1, synapse, times.at(-1) + 0.001), { backend });
      // Sample k is the output after k steps of input. The tolerance is the reference file's for an exact hold.
      expect(
        maxError(
          times.map((time) => out.data[Math.round(time / 0.001)]),
          step_response_fine_step,
        ),
      ).toBeLessThan(1e-3);
    },
  );

  test.each([
    [
      "a fast pole beside a slow one",
      { num: [1e5], den: [1, 100_001, 1e5] },
      5,
      (t) => 1 - (1e5 * Math.exp(-t) - Math.exp(-1e5 * t)) / 99_999,
    ],
    [
      "a lead with as many zeros as poles",
      { num: [2, 10], den: [1, 10] },
      1,
      (t) => (t === 0 ? 0 : 1 + Math.exp(-10 * t)),
    ],
    [
      "six equal poles",
      { num: [1e6], den: [1, 60, 1500, 20_000, 150_000, 600_000, 1e6] },
      3,
      (t) => 1 - Math.exp(-10 * t) * sum([1, 1, 2, 6, 24, 120].map((factorial, n) => (10 * t) ** n / factorial)),
    ],
  ])("%s stays sound in 32 bits", async (_, synapse, time, exact) => {
    const { out } = await simulate(through(1, synapse, time), { backend });
    expect(
      maxError(
        out.data,
        range(out.data.length).map((k) => exact(k * 0.001)),
      ),
    ).toBeLessThan(2 * ROUNDING);
  });

  test.each([1, 2, 7])("a delay of %d steps gives its initial value until then", async (steps) => {
    const spec = through(["1000*t", "-1000*t"], { delay: steps / 1000 }, 2.5);
    Object.assign(spec, {
      nodes: { n: { dimensions: 2 } },
      connections: [{ ...spec.connections[0], initial: [0.5, 4] }],
    });
    const { out, probed } = await simulate(spec, { backend });
    expect([...out.data]).toEqual(range(2500).flatMap((k) => (k < steps ? [0.5, 4] : [k + 1 - steps, steps - k - 1])));
    expect(column(probed)).toEqual(range(2500).map((k) => Math.max(0, k + 1 - steps)));
  });

  test.each([0.01, 5, { alpha: 0.01 }, { num: [1, 6], den: [1, 5, 6] }])(
    "%j stays at an initial output that its input holds",
    async (synapse) => {
      const spec = through(0.75, synapse);
      spec.connections[0].initial = 0.75;
      expect(maxError((await simulate(spec, { backend })).out.data, range(50).fill(0.75))).toBeLessThan(ROUNDING);
    },
  );
});
