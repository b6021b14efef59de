import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { lastRow, maxError, simulate, sum } from "../../helpers/simulate.ts";
import { convolved, dot, inverse, meanRow, norm, plus, times } from "../../helpers/vectors.ts";

const a = [0.5, -0.3, 0.1, 0.6, -0.2];
const b = [-0.1, 0.4, 0.7, 0.2, -0.4];
const s = 0.6;
const M = [
  [1, 0, 2, 0, -1],
  [0, 0.5, 0, -1, 0],
];

const specOf = (value, size, rest = {}) => ({
  time: 0.3,
  params: { M, gain: 0.5, v: [1, 2, 3, 4, 5] },
  vocabularies: { words: { dimensions: 5, names: ["A"] } },
  inputs: { a: { value: a }, b: { value: b }, s, word: "A" },
  networks: { deep: { networks: { er: { inputs: { output: { value: b } } } } } },
  nodes: { out: { dimensions: size } },
  connections: [{ value, post: "out", ...rest }],
  probes: { out: "out", word: { target: "word", synapse: "none" } },
});

const CASES = {
  a: () => a,
  "a + a - 2*b": () => times(2, plus(a, times(-1, b))),
  "-gain*a/4 + 0.1": () => a.map((value) => 0.1 - value / 8),
  "a - a": () => times(0, a),
  "2*A": (A) => times(2, A),
  "~a": () => inverse(a),
  "a*A": (A) => convolved(a, A),
  "~A * ~(a + A)": (A) => convolved(inverse(A), inverse(plus(a, A))),
  "a*v": () => a.map((value, k) => value * (k + 1)),
  "a/v": () => a.map((value, k) => value / (k + 1)),
  "a * ~b": () => convolved(a, inverse(b)),
  "3*a * b * ~(a*A)": (A) => convolved(convolved(times(3, a), b), inverse(convolved(a, A))),
  "dot(a, A) - 0.2": (A) => [dot(a, A) - 0.2],
  "dot(a, b)": () => [dot(a, b)],
  "a @ b": () => [dot(a, b)],
  "dot(a, b)*A": (A) => times(dot(a, b), A),
  "s*a": () => times(s, a),
  "a*(1 - s)": () => times(1 - s, a),
  "s*s": () => [s * s],
  "a + s": () => a.map((value) => value + s),
  "M @ a": () => M.map((row) => dot(row, a)),
  "M @ ~(a*b)": () => M.map((row) => dot(row, inverse(convolved(a, b)))),
  "a[0:2] @ M": () => plus(times(a[0], M[0]), times(a[1], M[1])),
  "(M @ a)[1] + 2*a[3]": () => [dot(M[1], a) + 2 * a[3]],
  "[s, 0.3, a[1::2]]": () => [s, 0.3, a[1], a[3]],
  "sum(a) + mean(b)": () => [sum(a) + sum(b) / 5],
  "c = a*b; c + ~c": () => plus(convolved(a, b), inverse(convolved(a, b))),
  "deep.er + 0.5*deep.er.output": () => times(1.5, b),
};

test.each(Object.keys(CASES))("in direct mode, the value %s is exact", async (value) => {
  const size = CASES[value](a).length;
  const { out, word } = await simulate(specOf(value, size), { mode: "direct" });
  // The synapses have settled, so only the rounding of 32 bits is left.
  expect(maxError(lastRow(out), CASES[value](lastRow(word)))).toBeLessThan(2e-5);
});

test.each(["a * ~b", "3*a * b * ~(a*A)", "s*a", "s*s", "dot(a, a + b)", "10*a * (0.1*b)"])(
  "spiking neurons compute %s",
  async (value) => {
    const { out: ideal } = await simulate(specOf(value, /^(s\*s|dot)/.test(value) ? 1 : 5), { mode: "direct" });
    const { out } = await simulate(specOf(value, ideal.dimensions));
    // Products of 200 neurons are off by a few hundredths of their range.
    expect(norm(plus(meanRow(out, 0.1), times(-1, lastRow(ideal))))).toBeLessThan(0.15 * norm(lastRow(ideal)));
  },
);

test("a connection's other keys apply to its value", async () => {
  const rest = { index_pre: [0, 3], index_post: [2, 1], weight: 2, synapse: "none" };
  const { out } = await simulate({ ...specOf("a + b", 3, rest), time: 0.3 });
  expect(maxError(lastRow(out), [0, 2 * (a[3] + b[3]), 2 * (a[0] + b[0])])).toBeLessThan(1e-5);
});

test("what is linear takes no neurons, and a local name's are built once", async () => {
  const neurons = async (value) => (await compile(specOf(value, 5))).neurons;
  expect(await neurons("~a*A - 2*b + s*A")).toBe(0);
  // Five dimensions have three Fourier coefficients, with four products each.
  expect(await neurons("c = a*b; c + ~c")).toBe(3 * 4 * 200);
});

test("the parts of a value are named after its connection, or else its target", async () => {
  const spec = specOf("a*b", 5);
  spec.connections.push(
    { value: "s*a", post: "out" },
    { name: "like", value: "dot(a, b)", post: "out", index_post: 0 },
  );
  spec.probes = { bound: "out_value.bind.output", scaled: "out_value2.product.output", like: "like_value.dot.output" };
  const { bound, scaled, like } = await simulate(spec, { mode: "direct" });
  expect(maxError(lastRow(bound), convolved(a, b))).toBeLessThan(1e-5);
  expect(maxError(lastRow(scaled), times(s, a))).toBeLessThan(1e-5);
  expect(lastRow(like)[0]).toBeCloseTo(dot(a, b), 5);
});
