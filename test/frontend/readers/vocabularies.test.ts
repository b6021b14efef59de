import { expect, test } from "vitest";
import { workspace } from "../../helpers/files.ts";
import { largest, lastRow, maxError, range, simulate, sum } from "../../helpers/simulate.ts";

const D = 16;
const words = { dimensions: D, names: ["A", "B", "U"], unitary: ["U"] };
const dot = (a, b) => sum(a.map((value, k) => value * b[k]));
const convolve = (a, b) => range(D).map((i) => sum(range(D).map((j) => a[j] * b[(i - j + D) % D])));

async function valuesOf(texts, vocabulary = words, seed = 0) {
  const inputs = Object.fromEntries(texts.map((text, k) => [`v${k}`, text]));
  const probes = Object.fromEntries(Object.keys(inputs).map((target) => [target, { target, synapse: 0 }]));
  return Object.values(await simulate({ time: 0.001, seed, vocabularies: { words: vocabulary }, inputs, probes })).map(
    lastRow,
  );
}

// Values pass through 32 bits.
const ROUNDING = 1e-6;

test("vectors have length 1 and keep within the bound, even with as many as dimensions", async () => {
  const names = range(D).map((k) => `W${k}`);
  const vectors = await valuesOf(names, { dimensions: D, names });
  expect(largest(vectors.map((vector) => dot(vector, vector) - 1))).toBeLessThan(ROUNDING);
  expect(largest(vectors.flatMap((a, i) => vectors.slice(0, i).map((b) => dot(a, b))))).toBeLessThan(0.1 + ROUNDING);
});

test("adding a name changes no earlier vector, and another seed changes all", async () => {
  const before = await valuesOf(["A", "B", "U"]);
  expect(await valuesOf(["A", "B", "U"], { ...words, names: [...words.names, "NEW"] })).toEqual(before);
  expect((await valuesOf(["A"], words, 1))[0]).not.toEqual(before[0]);
});

test("* binds, ~ inverts, and a unitary vector unbinds exactly", async () => {
  const [a, b, mixed, inverse, back, square] = await valuesOf(["A", "B", "1000*t*A*B - 0.5*B", "~A", "A*U*~U", "A^2"]);
  expect(
    maxError(
      mixed,
      convolve(a, b).map((value, k) => value - 0.5 * b[k]),
    ),
  ).toBeLessThan(ROUNDING);
  expect(inverse).toEqual([a[0], ...a.slice(1).reverse()]);
  expect(maxError(back, a)).toBeLessThan(ROUNDING);
  expect(maxError(square, convolve(a, a))).toBeLessThan(ROUNDING);
});

test("a transform binds, compares or writes, by the sizes of its ends", async () => {
  const [a, b] = await valuesOf(["A", "B"]);
  const through = async (input, dimensions, keys) => {
    const connections = [{ pre: "input", post: "n", synapse: 0, ...keys }];
    return lastRow(
      (
        await simulate({
          time: 0.001,
          vocabularies: { words },
          inputs: { input },
          nodes: { n: { dimensions } },
          connections,
          probes: { n: { target: "n", synapse: 0 } },
        })
      ).n,
    );
  };
  const cases = [
    [await through("A", D, { transform: "B" }), convolve(a, b)],
    [await through("A", D, { function: "x*B" }), convolve(a, b)],
    [await through("A*U", D, { transform: "~U" }), a],
    [await through("A", 2, { transform: ["A", "B"] }), [1, dot(a, b)]],
    [await through([2, 0], D, { transform: ["A", "B"] }), a.map((value) => 2 * value)],
    [await through(1, D, { transform: "B" }), b],
  ];
  for (const [got, wanted] of cases) expect(maxError(got, wanted)).toBeLessThan(ROUNDING);
});

test("a probe gives its similarity to each name, under that name", () => {
  const spec = {
    time: 0.001,
    vocabularies: { words: { ...words, max_similarity: 0 } },
    inputs: { u: "2*B" },
    probes: { s: { target: "u", similarity: "words", synapse: 0 } },
  };
  const [header, row] = workspace({ "a.json": JSON.stringify(spec) })
    .nefc("run", "a.json", "-o", "-")
    .stdout.split("\n");
  expect(header).toBe("time,s[A],s[B],s[U]");
  expect(maxError(row.split(",").slice(1).map(Number), [0, 2, 0])).toBeLessThan(ROUNDING);
});
