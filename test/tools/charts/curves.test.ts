import { expect, test } from "vitest";
import { solveEnsembles } from "../../../src/api/arrays.ts";
import { Build } from "../../../src/api/build.ts";
import { decodedCurves, stratifiedSample, tuningCurves } from "../../../src/tools/charts/curves.ts";

const solved = async (a) => (await solveEnsembles(await Build.read({ ensembles: { a } }, { threads: 1 })))[0];

test("a tuning curve starts at its intercept and reaches its max_rate, on the side of its encoder", async () => {
  const { x, values } = tuningCurves(
    await solved({ neurons: 2, radius: 2, encoders: [[1], [-1]], max_rate: 120, intercept: 0.25 }),
    [0, 1],
  );
  expect([x[0], x.at(-1)]).toEqual([-2, 2]);
  expect(values[0].at(-1)).toBeCloseTo(120, 6);
  expect(values[1][0]).toBeCloseTo(120, 6);
  expect(values[0].map((rate) => rate > 0)).toEqual(x.map((at) => at > 0.5));
});

test("a product is decoded along the diagonal, for each member of an array", async () => {
  const ensemble = await solved({ neurons: 150, dimensions: 2, length: 2, origins: { p: { function: "x0*x1" } } });
  const { x, values, targets } = decodedCurves(ensemble, ensemble.origins[1], [0, 1]);
  expect(values).toHaveLength(2);
  expect(values[0]).not.toEqual(values[1]);
  x.forEach((at, k) => {
    expect(targets[1][k]).toBeCloseTo((at * at) / 2, 12);
    // A fifth of the function's range: far above the error of 150 neurons, and far below that of wrong decoders.
    expect(Math.abs(values[1][k] - (at * at) / 2)).toBeLessThan(0.1);
  });
});

test("a choice of neurons covers the range, and follows no stride", () => {
  expect(stratifiedSample(3, 10)).toEqual([0, 1, 2]);
  const chosen = stratifiedSample(200, 100);
  expect(chosen.map((index) => index >> 1)).toEqual([...new Array(100).keys()]);
  expect(new Set(chosen.map((index) => index % 2)).size).toBe(2);
});
