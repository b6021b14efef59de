/** Ridge regression in which every decoder has one sign, by block principal pivoting (Júdice and Pires, 1994). */

import { range } from "../../ir/matrix.ts";
import { factorise, solveFactored } from "../dense/cholesky.ts";
import type { Kernels } from "../dense/kernels.ts";
import { addToDiagonal, gramOf, times, traceOf, transposeTimes } from "../dense/products.ts";
import { load, type MatrixView, rowOf, withWorkspace } from "../dense/workspace.ts";
import { type ExactProblem, sigmaOf } from "./svd.ts";

/** With no noise, a ridge of this share of the mean diagonal still keeps the system definite. */
const LEAST_RIDGE = 1e-10;
/** How often all infeasible variables may swap without their number falling. Then they swap singly, which must end. */
const BLOCK_TRIES = 10;
const ROUGH_ROUNDS = 150;

/** The minimum of d'Gd / 2 - b'd over d ≥ 0 is sought. `gram` is G and `right` is b, and the others are room to work in. */
type Views = Record<"gram" | "right" | "factor" | "point" | "image", MatrixView>;

/** Accelerated projected gradient descent. It finds nearly the right set of zeros, for less than a few pivots cost. */
function roughMinimum(kernels: Kernels, { gram, right, point, image }: Views): Float64Array {
  const { values } = kernels;
  const size = gram.rows;
  const stepSizes = new Float64Array(size).map((_, n) => {
    let sum = 0;
    for (let k = 0; k < size; k++) sum += Math.abs(values[rowOf(gram, n) + k]);
    return 1 / sum;
  });
  const solution = new Float64Array(size);
  values.fill(0, point.at, point.at + size);
  for (let round = 0; round < ROUGH_ROUNDS; round++) {
    transposeTimes(kernels, gram, point.at, image.at);
    for (let n = 0; n < size; n++) {
      const next = Math.max(0, values[point.at + n] - stepSizes[n] * (values[image.at + n] - values[right.at + n]));
      values[point.at + n] = next + (round / (round + 3)) * (next - solution[n]);
      solution[n] = next;
    }
  }
  return solution;
}

/** Leaves in `point` the minimum over the free variables, with the others at 0. Gives false if it is singular. */
function minimiseOver(kernels: Kernels, { gram, right, factor, point, image }: Views, free: number[]): boolean {
  const { values } = kernels;
  const system = { ...factor, rows: free.length, columns: free.length };
  for (let i = 0; i < free.length; i++) {
    const to = rowOf(system, i);
    const from = rowOf(gram, free[i]);
    for (let j = 0; j <= i; j++) values[to + j] = values[from + free[j]];
    values[image.at + i] = values[right.at + free[i]];
  }
  if (!factorise(kernels, system)) return false;
  solveFactored(kernels, system, image.at);
  values.fill(0, point.at, point.at + gram.rows);
  for (let i = 0; i < free.length; i++) values[point.at + free[i]] = values[image.at + i];
  return true;
}

/** Leaves the minimum in `point`. Gives false if rounding makes the pivoting cycle. */
function minimise(kernels: Kernels, views: Views): boolean {
  const { values, dot } = kernels;
  const { gram, right, point } = views;
  const all = range(gram.rows);
  const isFree = [...roughMinimum(kernels, views)].map((value) => value > 0);
  const slack = 1e-11 * all.reduce((most, n) => Math.max(most, Math.abs(values[right.at + n])), 0);
  const slope = (n: number): number => dot(rowOf(gram, n), point.at, gram.rows) - values[right.at + n];
  let fewest = Number.POSITIVE_INFINITY;
  let tries = 0;
  for (let round = 0; round < 100 + 20 * all.length; round++) {
    const free = all.filter((n) => isFree[n]);
    if (!minimiseOver(kernels, views, free)) return false;
    const infeasible = all.filter((n) => (isFree[n] ? values[point.at + n] < 0 : slope(n) < -slack));
    if (infeasible.length === 0) return true;
    tries = infeasible.length < fewest ? 0 : tries + 1;
    fewest = Math.min(fewest, infeasible.length);
    for (const n of tries > BLOCK_TRIES ? infeasible.slice(-1) : infeasible) isFree[n] = !isFree[n];
  }
  return false;
}

/** Gives outputs × neurons. */
export function solveWithSign(problem: ExactProblem, sign: 1 | -1): Float64Array | undefined {
  const { rows: points, columns: neurons } = problem.activities;
  const outputs = problem.targets.columns;
  const shapes = {
    activities: [neurons, points],
    targets: [outputs, points],
    gram: [neurons, neurons],
    factor: [neurons, neurons],
    right: [1, neurons],
    point: [1, neurons],
    image: [1, neurons],
  } as const;
  return withWorkspace(shapes, (kernels, views) => {
    const { activities, targets, gram, right, point } = views;
    load(kernels, activities, problem.activities, { transpose: true });
    load(kernels, targets, problem.targets, { transpose: true, weights: new Float64Array(points).fill(sign) });
    gramOf(kernels, activities, gram);
    const meanDiagonal = traceOf(kernels, gram) / neurons;
    addToDiagonal(kernels, gram, Math.max(points * sigmaOf(problem) ** 2, LEAST_RIDGE * meanDiagonal));
    const decoders = new Float64Array(outputs * neurons);
    for (const output of range(outputs)) {
      times(kernels, activities, rowOf(targets, output), right.at);
      if (!minimise(kernels, views)) return undefined;
      // Adding 0 turns -0 into 0.
      for (let n = 0; n < neurons; n++) decoders[output * neurons + n] = sign * kernels.values[point.at + n] + 0;
    }
    return decoders;
  });
}
