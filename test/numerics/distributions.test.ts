import { expect, test } from "vitest";
import { fromUniform } from "../../src/numerics/sampling/draw.ts";
import { problemsOf } from "../helpers/files.ts";
import { maxError, mean, simulate } from "../helpers/simulate.ts";

const SHARES = [0.001, 0.1, 0.5, 0.75, 0.999];

// From SciPy: 2 * beta.ppf(SHARES, (D - 1) / 2, (D - 1) / 2) - 1.
test.each([
  [2, [-0.9999951, -0.9510565, 0, Math.SQRT1_2, 0.9999951]],
  [3, [-0.998, -0.8, 0.0, 0.5, 0.998]],
  [4, [-0.9859262, -0.6870488, 0.0, 0.4039728, 0.9859262]],
  [18, [-0.6624113, -0.3077019, 0.0, 0.164867, 0.6624113]],
  [514, [-0.1358701, -0.0565641, 0.0, 0.0297874, 0.1358701]],
  [100000, [-0.009772, -0.0040526, 0.0, 0.0021329, 0.009772]],
])("the quantiles of the cosine in %i dimensions", (dimensions, wanted) => {
  // The integral is taken over 4096 cells.
  expect(maxError(fromUniform({ kind: "cosine", dimensions }, Float64Array.from(SHARES)), wanted)).toBeLessThan(1e-5);
});

const ensembleOf = (keys) => `time: 0.001
ensembles: {a: {neurons: 4000, ${keys}}}
probes: {j: a.current}`;

test("an exponential has its shift and its mean, and piles up just below high", async () => {
  const biases = async (keys) => [...(await simulate(ensembleOf(`gain: 1, bias: {exponential: {${keys}}}`))).j.data];
  const open = await biases("scale: 2, shift: 1");
  // Three standard errors of 4000 draws.
  expect(Math.abs(mean(open) - 3)).toBeLessThan(0.1);
  expect(Math.min(...open)).toBeCloseTo(1, 1);
  const limited = await biases("scale: 2, shift: 1, high: 3");
  expect(Math.max(...limited)).toBeLessThan(3);
  expect(Math.abs(mean(limited.map((value) => +(value > 2.9999))) - Math.exp(-1))).toBeLessThan(0.023);
});

test("exponential intercepts up to 1 make a threshold", async () => {
  const { y } = await simulate(`time: 0.2
inputs: {s: {piecewise: {0: 0.25, 0.1: 0.8}}}
ensembles: {a: {neurons: 400, mode: rate, encoders: [[1]], intercept: {exponential: {scale: 0.15, shift: 0.3, high: 1}}}}
connections: [{pre: s, post: a, synapse: none}]
probes: {y: {target: a, synapse: none}}`);
  expect(y.data[50]).toBe(0);
  // The fit ripples after the jump at the threshold.
  expect(Math.abs(y.data[150] - 0.8)).toBeLessThan(0.03);
});

test.each([
  ["intercept: {exponential: {scale: 0.5}}", /intercept must be below 1, but .* drew/],
  ["intercept: {exponential: {scale: 0.1, high: 2}}", /intercept must be below 1, but it reaches 2/],
  ["intercept: {exponential: {scale: 0}}", /scale must be above 0/],
  ["intercept: {exponential: {scale: 1, shift: 0.5, high: 0.2}}", /high must be above 0.5/],
  ["intercept: {cosine: 1}", /cosine must be at least 2/],
  ["max_rate: {cosine: 3}", /max_rate must be above 0/],
])("%s is refused", async (keys, message) => {
  expect(await problemsOf(ensembleOf(keys))).toEqual([expect.stringMatching(message)]);
});
