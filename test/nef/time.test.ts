import { describe, expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { backends, column, maxError, range, simulate } from "../helpers/simulate.ts";

const node = (functions, x, rest) => ({
  ...rest,
  inputs: { x },
  nodes: { n: { dimensions: 1, function: functions } },
  connections: [{ pre: "x", post: "n", synapse: 0 }],
  probes: { out: { target: "n", synapse: 0 } },
});

/** Each with its value at step k of 1 ms, in whole numbers. */
const JUMPS = {
  "t % 0.1 == 0": (k) => k % 100 === 0,
  "t % 0.1 != 0": (k) => k % 100 !== 0,
  "!(t % 0.1)": (k) => k % 100 === 0,
  "floor(t/0.2)": (k) => Math.floor(k / 200),
  "ceil(t/0.07)": (k) => Math.ceil(k / 70),
  "round(t/0.2)": (k) => (k % 400 === 100 ? Math.floor(k / 200) : Math.round(k / 200)),
  "t % 0.2 < 0.1": (k) => k % 200 < 100,
  "t % 0.2 <= 0.1": (k) => k % 200 <= 100,
  "(t - 0.05) % 0.1 >= 0.03": (k) => (k + 50) % 100 >= 30,
  "floor(t/0.1) % 3": (k) => Math.floor(k / 100) % 3,
  "floor((t % 0.6)/0.2)": (k) => Math.floor((k % 600) / 200),
  "abs(t - 0.7) <= 0.1": (k) => Math.abs(k - 700) <= 100,
  "t > 3*0.7": (k) => k > 2100,
};

/** Each with its value for x = 0.5. */
const MIXED = {
  "sin(2*pi*40*t + x)": (t) => Math.sin(2 * Math.PI * 40 * t + 0.5),
  "cos(3*(x - t) + 1)": (t) => Math.cos(3 * (0.5 - t) + 1),
  "(t + x) % 0.7": (t) => (t + 0.5) % 0.7,
  "fold(t/3 + x)": (t) => t / 3 + 0.5 - Math.round(t / 3 + 0.5),
  "exp(-abs(t - 199948*x))": (t) => Math.exp(-Math.abs(t - 99974)),
};

describe.each(backends)("time on %s", (backend) => {
  test("jumps fall on their steps, in inputs and in nodes", async () => {
    const texts = Object.keys(JUMPS);
    const spec = node(
      texts.map((text) => `x*(${text})`),
      1,
      { time: 3 },
    );
    const { out, direct } = await simulate(
      { ...spec, inputs: { x: 1, s: texts }, probes: { ...spec.probes, direct: { target: "s", synapse: 0 } } },
      { backend },
    );
    for (const [index, [text, at]] of Object.entries(JUMPS).entries()) {
      const right = range(3000).map((k) => Number(at(k + 1)));
      expect([maxError(column(direct, index), right), maxError(column(out, index), right)], text).toEqual([0, 0]);
    }
  });

  test("a time from x is met on its step", async () => {
    const { out } = await simulate(node(["t >= x", "t - x >= 0"], 0.3, { time: 0.4 }), { backend });
    expect([column(out, 0).indexOf(1), column(out, 1).indexOf(1)]).toEqual([299, 299]);
  });

  test("functions of t and x do not drift", async () => {
    const dt = 999.7371;
    const { out } = await simulate(node(Object.keys(MIXED), 0.5, { dt, time: 100 * dt }), { backend });
    // Mesa may drop the low part of a difference, and WGSL allows its sine an error of 2^-11.
    const bound = backend === "webgpu" ? 4e-3 : 2e-6;
    for (const [index, [text, at]] of Object.entries(MIXED).entries())
      expect(
        maxError(
          column(out, index),
          range(100).map((k) => at((k + 1) * dt)),
        ),
        text,
      ).toBeLessThan(bound);
  });
});

test.each([
  ["sin(2*pi*x*t)", 3600, 1],
  ["sin(2*pi*x*t)", 1, 0],
  ["sin(2*pi*t + x)", 3600, 0],
])("%s over %d s gets %d warnings", async (text, time, count) => {
  expect((await compile(node(text, 40, { time }))).warnings).toHaveLength(count);
});
