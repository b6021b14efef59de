import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { column, maxError, mean, range, rms, simulate } from "../helpers/simulate.ts";

const sampled = async (input, time = 0.006, dt = 0.001) =>
  (await simulate({ time, dt, inputs: { input }, probes: { out: { target: "input", synapse: 0 } } })).out;

test("a piecewise value starts at the first step at or after its time, in any order", async () => {
  expect([...(await sampled({ piecewise: { 0.0045: 3, 0.003: 2, 0.0041: 9 } })).data]).toEqual([0, 0, 2, 2, 3, 3]);
  // 0.07 / 0.01 is a little above 7 in floats.
  expect([...(await sampled({ piecewise: { 0.07: 1 } }, 0.08, 0.01)).data]).toEqual([0, 0, 0, 0, 0, 0, 1, 1]);
  expect([...(await sampled({ piecewise: { 0: 5, 0.002: [1, 2] } }, 0.002)).data]).toEqual([5, 5, 1, 2]);
});

test("zero_after_time is the last time with a value", async () => {
  expect([...(await sampled({ value: "1000*t", zero_after_time: 0.003 })).data]).toEqual([1, 2, 3, 0, 0, 0]);
  expect([...(await sampled({ value: 1, zero_after_time: 0.3 }, 0.5, 0.1)).data]).toEqual([1, 1, 1, 0, 0]);
});

test("a comparison with a time is exact at that step", async () => {
  expect([...(await sampled("t > 0.3", 0.4, 0.1)).data]).toEqual([0, 0, 0, 1]);
});

test.each([
  ["sin(7*t + i)", (t, i) => Math.sin(7 * t + i)],
  ["cos(i^2 - 3*x0)", (t, i) => Math.cos(i * i - 3 * t)],
  ["sin(i - t) * cos(t*i + 1)", (t, i) => Math.sin(i - t) * Math.cos(t * i + 1)],
  ["i/4", (_, i) => i / 4],
])("%s serves every dimension, over several blocks", async (value, exact) => {
  const out = await sampled({ value, dimensions: 3 }, 2.5);
  // One rounding to 32 bits.
  for (const i of range(3))
    expect(
      maxError(
        column(out, i),
        [...out.time].map((t) => exact(t, i)),
      ),
    ).toBeLessThan(1e-7);
});

test.each([
  ["sin(7*t + i)", (t, i) => Math.sin(7 * t + i)],
  ["-cos(t*i + 1)/(2 + t) - 0.01*i", (t, i) => -Math.cos(t * i + 1) / (2 + t) - 0.01 * i],
  ["0.1*t", (t) => 0.1 * t],
  ["abs(sin(t - i))", (t, i) => Math.abs(Math.sin(t - i))],
])("%s is right in wide inputs that lie side by side, and in one alone", async (value, exact) => {
  for (const sizes of [[20], [9, 21]]) {
    const named = (entry) => Object.fromEntries(sizes.map((size) => [`u${size}`, entry(size)]));
    const traces = await simulate({
      time: 1.1,
      inputs: named((dimensions) => ({ value, dimensions })),
      probes: named((size) => ({ target: `u${size}`, synapse: 0 })),
    });
    for (const { time, data, dimensions } of Object.values(traces)) {
      const wanted = [...time].flatMap((t) => range(dimensions).map((i) => exact(t, i)));
      // One rounding to 32 bits.
      expect(maxError(data, wanted)).toBeLessThan(1e-7);
    }
  }
});

test("a Fourier input has its RMS and no other frequencies, differs across dimensions, and is the same at any dt", async () => {
  const input = { fourier: { base: 0.5, high: 4, power: [0.3, 0.3, 2] } };
  const coarse = await sampled(input, 2, 0.01);
  const fine = await sampled(input, 2, 0.001);
  // Sums over a whole period are exact, up to rounding to 32 bits.
  expect(
    maxError(
      range(3).map((k) => rms(column(fine, k))),
      [0.3, 0.3, 2],
    ),
  ).toBeLessThan(1e-6);
  const amplitude = (hertz) =>
    Math.hypot(
      ...[Math.sin, Math.cos].map((wave) =>
        mean(column(fine).map((value, k) => value * wave(2 * Math.PI * hertz * fine.time[k]))),
      ),
    );
  expect(range(12).map((n) => amplitude(n / 2) > 1e-6)).toEqual(range(12).map((n) => n >= 1 && n <= 8));
  expect(maxError(column(fine, 0), column(fine, 1))).toBeGreaterThan(0.1);
  expect(column(fine).filter((_, k) => k % 10 === 9)).toEqual(column(coarse));
});

test("noise at a frequency is the same at any dt, and has its mean and SD", async () => {
  const input = { noise: { mean: [1, -1], sd: 0.5, frequency: 100 } };
  const coarse = await sampled(input, 40, 0.01);
  const fine = await sampled(input, 40, 0.002);
  expect(column(fine, 1)).toEqual(column(coarse, 1).flatMap((value) => range(5).fill(value)));
  // Four standard errors of 4,000 draws.
  expect(Math.abs(mean(column(coarse, 1)) + 1)).toBeLessThan(0.032);
  expect(Math.abs(rms(column(coarse).map((value) => value - 1)) - 0.5)).toBeLessThan(0.023);
});

test("a constant piece is right in runs of any length, and after the input has been held", async () => {
  const sim = await (
    await compile({
      inputs: { u: { piecewise: { 0: 1, 0.0105: 2 }, zero_after_time: 0.03 } },
      probes: { u: { target: "u", synapse: 0 } },
    })
  ).start();
  for (const [steps, held] of [[2], [4], [2], [4], [3], [3, 7], [3], [3], [8], [3], [4]]) {
    sim.setInput("u", held ?? null);
    const wanted = range(steps)
      .map((k) => sim.steps + k + 1)
      .map((step) => held ?? (step > 30 ? 0 : step > 10 ? 2 : 1));
    expect([...(await sim.run(steps / 1000)).u.data]).toEqual(wanted);
  }
  await sim.close();
});
