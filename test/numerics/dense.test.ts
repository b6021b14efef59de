import { expect, onTestFinished, test } from "vitest";
import { withWorkspace } from "../../src/numerics/dense/workspace.ts";
import { nonNegativeLeastSquares } from "../../src/numerics/solvers/active-set.ts";
import { solveByDescent } from "../../src/numerics/solvers/gradient-descent.ts";
import { solveWithSign } from "../../src/numerics/solvers/non-negative.ts";
import { solveExactly } from "../../src/numerics/solvers/svd.ts";
import { seedKey, uniformAt } from "../../src/support/random-stream.ts";
import { largest, maxError, range } from "../helpers/simulate.ts";

const table = (rows, columns, entry) => ({
  rows,
  columns,
  values: new Float64Array(rows * columns).map((_, at) => entry(Math.floor(at / columns), at % columns)),
});
const random = (rows, columns) => table(rows, columns, (i, j) => uniformAt(seedKey(columns), i * columns + j));
const sum = (count, term) => range(count).reduce((total, k) => total + term(k), 0);
/** Element i of the k-th of `size` orthonormal sine vectors. */
const sine = (size, k, i) => Math.sqrt(2 / (size + 1)) * Math.sin((Math.PI * (k + 1) * (i + 1)) / (size + 1));

// The sizes leave parts of tiles and vectors over, and the largest cross a panel and a chunk.
test.each([
  { points: 1, neurons: 1, rank: 1, noise: 0 },
  { points: 523, neurons: 131, rank: 9, noise: 0.1 },
  { points: 523, neurons: 131, rank: 9, noise: 0.1, singularValues: 4 },
  { points: 37, neurons: 54, rank: 9, noise: 0 },
  { points: 37, neurons: 54, rank: 37, noise: 0.01, singularValues: 30 },
])("svd inverts a matrix that is made from its singular vectors: %o", ({ points, neurons, rank, ...options }) => {
  // The values come in equal pairs, which no cut divides.
  const singular = (k) => 100 * 0.7 ** (k >> 1);
  const activities = table(points, neurons, (m, n) =>
    sum(rank, (k) => sine(points, k, m) * singular(k) * sine(neurons, k, n)),
  );
  const targets = random(points, 2);
  const ridge = points * (options.noise * largest(activities.values)) ** 2;
  const shares = table(2, rank, (output, k) => sum(points, (m) => sine(points, k, m) * targets.values[2 * m + output]));
  const wanted = table(2, neurons, (output, n) =>
    sum(
      options.singularValues ?? rank,
      (k) => (sine(neurons, k, n) * shares.values[output * rank + k] * singular(k)) / (singular(k) ** 2 + ridge),
    ),
  ).values;
  // Rounding of 1e-16, times a squared condition number of up to 1e5.
  expect(maxError(solveExactly({ activities, targets, ...options }), wanted) / largest(wanted)).toBeLessThan(1e-10);
});

const DESCENT = { maxIterations: 50, tolerance: 0, start: [0], ignoreBias: false, min: -Infinity, max: Infinity };

test.each([
  { form: "the Gram matrix", neurons: 5, points: 41 },
  { form: "the errors", neurons: 20, points: 9 },
])("a descent from $form stops at the first round within its tolerance", ({ neurons, points }) => {
  // With equal neurons each round halves the error, so its mean square after four rounds is 9 / 256.
  const solved = solveByDescent(
    table(points, neurons, () => 2),
    table(points, 1, () => 3),
    { ...DESCENT, tolerance: 10 / 256 },
  );
  // Rounding alone.
  expect(maxError(solved, range(neurons).fill((3 * (15 / 16)) / (2 * neurons)))).toBeLessThan(1e-14);
});

test("the active-set method finds minima that are made from their conditions, with few zeros and with many", () => {
  const size = 37;
  const inBasis = (scale) =>
    table(size, size, (i, j) => sum(size, (k) => sine(size, k, i) * scale(1 + k) * sine(size, k, j))).values;
  const times = (matrix, vector) => vector.map((_, i) => sum(size, (j) => matrix[i * size + j] * vector[j]));
  const matrix = inBasis((value) => value);
  const inverse = inBasis((value) => 1 / value);
  const solve = nonNegativeLeastSquares(matrix, size);
  // Each form comes twice, so that it also uses the columns that it kept.
  for (const isZero of [(k) => k % 9 === 0, (k) => k % 9 > 0, (k) => k % 6 === 0, (k) => k % 6 > 0]) {
    const wanted = new Float64Array(size).map((_, k) => (isZero(k) ? 0 : 1 + Math.sin(k) ** 2));
    // At the minimum, G(Gx - b) is positive where x is 0, and 0 elsewhere.
    const slopes = wanted.map((value) => (value === 0 ? 5 : 0));
    const residual = times(inverse, slopes);
    const target = times(matrix, wanted).map((value, k) => value - residual[k]);
    // Rounding of 1e-16, times a squared condition number of 1,400.
    expect(maxError(solve(target), wanted)).toBeLessThan(1e-11);
  }
  expect(nonNegativeLeastSquares(Float64Array.of(1, 1, 1, 1), 2)(Float64Array.of(1, 1))).toBeUndefined();
});

test("the solvers give the same bits with no WebAssembly, so they can share a cache", () => {
  const problem = { activities: random(519, 27), targets: random(519, 2), noise: 0.01 };
  const solveAll = () => [
    solveExactly(problem),
    solveExactly({ ...problem, singularValues: 5 }),
    solveWithSign(problem, 1),
    solveByDescent(problem.activities, problem.targets, DESCENT),
  ];
  const inSimd = solveAll();
  const wasm = Object.getOwnPropertyDescriptor(globalThis, "WebAssembly");
  onTestFinished(() => Object.defineProperty(globalThis, "WebAssembly", wasm));
  delete globalThis.WebAssembly;
  expect(withWorkspace({}, ({ values }) => values.buffer)).toBeInstanceOf(ArrayBuffer);
  expect(solveAll()).toEqual(inSimd);
});

test("a workspace starts with zeros, and one inside another leaves it alone", () => {
  const fill = (value, inner = () => {}) =>
    withWorkspace({ a: [1, 2] }, ({ values }, { a }) => {
      const before = values[a.at];
      values[a.at] = value;
      inner();
      return [before, values[a.at]];
    });
  fill(1);
  expect(fill(2, () => fill(3))).toEqual([0, 2]);
});
