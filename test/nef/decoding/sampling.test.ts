import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { largest, maxError, mean, range, rms } from "../../helpers/simulate.ts";

const arrays = async (ensembles, path = "a", top = {}) => (await compile({ ...top, ensembles })).arrays(path);
const rows = ({ shape, data }) =>
  range(shape[0]).map((k) => [...data.slice((k * data.length) / shape[0], ((k + 1) * data.length) / shape[0])]);
const intercepts = ({ gains, biases }) => [...gains.data].map((gain, k) => (1 - biases.data[k]) / gain);
const a = { neurons: 40, dimensions: 2 };

test("adding or reordering ensembles changes no other ensemble's neurons", async () => {
  const alone = await arrays({ a });
  expect(await arrays({ z: { neurons: 7 }, a, b: a })).toEqual(alone);
  expect(await arrays({ b: a, a })).toEqual(alone);
  expect((await arrays({ a, b: a }, "b")).gains).not.toEqual(alone.gains);
  expect((await arrays({ a }, "a", { seed: 1 })).gains).not.toEqual(alone.gains);
});

test("an ensemble's own seed replaces the root seed and its path, and its members still differ", async () => {
  const seeded = { ...a, length: 2, seed: 5 };
  const first = await arrays({ a: seeded });
  expect(await arrays({ other: seeded }, "other", { seed: 9 })).toEqual(first);
  expect(rows(first.gains)[0]).not.toEqual(rows(first.gains)[1]);
});

test("fixed_seed makes ensembles and members identical", async () => {
  const ensembles = { a, b: { ...a, length: 2 } };
  const one = await arrays(ensembles, "a", { fixed_seed: 3 });
  const two = await arrays(ensembles, "b", { fixed_seed: 3, seed: 8 });
  expect(rows(two.decoders)).toEqual([[...one.decoders.data], [...one.decoders.data]]);
});

test("gain and bias follow from max_rate and intercept", async () => {
  const { gains, biases } = await arrays({ a: { neurons: 1, max_rate: 200, intercept: 0 } });
  expect(gains.data[0]).toBeCloseTo(1 / (1 - Math.exp(-0.15)) - 1, 10);
  expect(biases.data[0]).toBe(1);
});

test("each of four cycled encoders gets intercepts over the whole range", async () => {
  const drawn = await arrays({
    a: {
      neurons: 200,
      dimensions: 2,
      encoders: [
        [1, 1],
        [1, -1],
        [-1, 1],
        [-1, -1],
      ],
    },
  });
  expect(maxError(rows(drawn.encoders)[5], [Math.SQRT1_2, -Math.SQRT1_2])).toBeLessThan(1e-15);
  for (const entry of range(4)) {
    const own = intercepts(drawn)
      .filter((_, n) => n % 4 === entry)
      .sort((x, y) => x - y);
    // Of 50 consecutive Halton points, each is within a few places of an even spacing; independent draws stray by 0.3.
    expect(
      maxError(
        own,
        range(50).map((k) => (2 * k + 1) / 50 - 1),
      ),
    ).toBeLessThan(0.13);
  }
});

test.each([1, 2, 3, 4, 9])(
  "encoders are uniform on the sphere, and points in the ball, in %d dimensions",
  async (D) => {
    const { encoders, points } = await arrays({ a: { neurons: 600, dimensions: D, eval_points: 2000 } });
    expect(largest(rows(encoders).map((row) => Math.hypot(...row) - 1))).toBeLessThan(1e-12);
    const radii = rows(points).map((row) => Math.hypot(...row));
    expect(largest(radii)).toBeLessThan(1);
    // Half of a ball's volume lies within 2^(-1/D). The bounds are four standard errors of independent draws.
    expect(Math.abs(mean(radii.map((radius) => +(radius < 0.5 ** (1 / D)))) - 0.5)).toBeLessThan(0.045);
    for (const k of range(D)) {
      const axis = rows(encoders).map((row) => row[k]);
      expect(Math.abs(mean(axis))).toBeLessThan(4 / Math.sqrt(600 * D));
      expect(Math.abs(rms(axis) ** 2 * D - 1)).toBeLessThan(0.23);
    }
  },
);

test("distributions give what they say, and lists restart at each member", async () => {
  const gains = async (gain, rest = {}) => (await arrays({ a: { neurons: 400, gain, bias: 2, ...rest } })).gains.data;
  expect([...(await gains({ values: [1, 2, 3] }, { neurons: 4, length: 2 }))]).toEqual([1, 2, 3, 1, 1, 2, 3, 1]);
  expect(new Set(await gains({ choice: [2, 7] }))).toEqual(new Set([2, 7]));
  const gaussian = await gains({ gaussian: { mean: 10, sd: 2 } });
  // Halton draws are well inside the standard errors of 0.1 and 0.07.
  expect(mean(gaussian)).toBeCloseTo(10, 1);
  expect(rms(gaussian.map((gain) => gain - 10))).toBeCloseTo(2, 1);
});

test("members can have their own encoders, or choose from a list", async () => {
  const own = await arrays({ a: { neurons: 2, length: 2, encoders: [[[2]], [[-3], [1]]] } });
  expect([...own.encoders.data]).toEqual([1, 1, -1, 1]);
  const chosen = await arrays({
    a: {
      neurons: 30,
      dimensions: 2,
      encoders: {
        choice: [
          [2, 0],
          [0, -1],
        ],
      },
    },
  });
  expect(new Set(rows(chosen.encoders).map(String))).toEqual(new Set(["1,0", "0,-1"]));
});

test.each([
  [100, 1, 750],
  [100, 3, 1500],
  [50, 8, 2500],
  [500, 1, 1000],
])("%d neurons in %d dimensions get %d points", async (neurons, dimensions, count) => {
  expect((await arrays({ a: { neurons, dimensions } })).points.shape).toEqual([count, dimensions]);
});

test("encoders cluster on the axes as axis rises", async () => {
  const nearness = async (axis) =>
    mean(rows((await arrays({ a: { neurons: 400, dimensions: 2, encoders: { axis } } })).encoders).map(largest));
  // For uniform directions, the larger element has the mean 2 √2 / π.
  expect(await nearness(0)).toBeCloseTo((2 * Math.SQRT2) / Math.PI, 2);
  expect(await nearness(0.7)).toBeGreaterThan(0.93);
  expect(await nearness(1)).toBe(1);
});
