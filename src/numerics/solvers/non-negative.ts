/** Ridge regression in which every decoder has one sign, by block principal pivoting (Júdice and Pires, 1994). */

import { range } from "../../ir/matrix.ts";
import { dotOfRows, gramOfRows, transposed } from "./gram.ts";
import { type ExactProblem, sigmaOf } from "./svd.ts";

/** With no noise, a ridge of this share of the mean diagonal still keeps the system definite. */
const LEAST_RIDGE = 1e-10;
/** How often all infeasible variables may swap without their number falling. Then they swap singly, which must end. */
const BLOCK_TRIES = 10;

const ROUGH_ROUNDS = 150;
const MOST_GRADIENT_ROUNDS = 150;

/** Several times as fast as a factorisation, with the usual ridge. Gives undefined if it does not converge. */
function conjugateGradients(system: readonly Float64Array[], right: readonly number[]): Float64Array | undefined {
  const dot = (a: Float64Array, b: Float64Array): number => dotOfRows(a, 0, b, 0, a.length);
  let solution = new Float64Array(right.length);
  let residual = Float64Array.from(right);
  let direction = Float64Array.from(right);
  let energy = dot(residual, residual);
  for (let round = 0, enough = 1e-26 * energy; energy > enough; round++) {
    if (round === MOST_GRADIENT_ROUNDS) return undefined;
    const image = direction.map((_, n) => dot(system[n], direction));
    const stepSize = energy / dot(direction, image);
    const before = energy;
    solution = solution.map((value, n) => value + stepSize * direction[n]);
    residual = residual.map((value, n) => value - stepSize * image[n]);
    energy = dot(residual, residual);
    direction = residual.map((value, n) => value + (energy / before) * direction[n]);
  }
  return energy >= 0 ? solution : undefined;
}

/** Accelerated projected gradient descent. It finds nearly the right set of zeros, for less than a few pivots cost. */
function roughMinimum(gram: readonly Float64Array[], right: readonly number[]): Float64Array {
  const size = right.length;
  const stepSizes = gram.map((row) => 1 / row.reduce((sum, value) => sum + Math.abs(value), 0));
  let solution = new Float64Array(size);
  let ahead = new Float64Array(size);
  for (let round = 0; round < ROUGH_ROUNDS; round++) {
    const next = ahead.map((value, n) =>
      Math.max(0, value - stepSizes[n] * (dotOfRows(gram[n], 0, ahead, 0, size) - right[n])),
    );
    ahead = next.map((value, n) => value + (round / (round + 3)) * (value - solution[n]));
    solution = next;
  }
  return solution;
}

/** The minimum of d'Gd / 2 - b'd over d ≥ 0, or undefined if rounding makes the pivoting cycle. */
async function minimise(gram: readonly Float64Array[], right: readonly number[]): Promise<number[] | undefined> {
  const { CholeskyDecomposition, Matrix } = await import("ml-matrix");
  const all = range(right.length);
  const isFree = [...roughMinimum(gram, right)].map((value) => value > 0);
  const slack = 1e-11 * Math.max(...right.map(Math.abs));
  let fewest = Number.POSITIVE_INFINITY;
  let tries = 0;
  for (let round = 0; round < 100 + 20 * all.length; round++) {
    const free = all.filter((n) => isFree[n]);
    const solution = all.map(() => 0);
    const system = free.map((i) => new Float64Array(free.length).map((_, k) => gram[i][free[k]]));
    const freeRight = free.map((n) => right[n]);
    const values =
      conjugateGradients(system, freeRight) ??
      new CholeskyDecomposition(system).solve(Matrix.columnVector(freeRight)).to1DArray();
    for (const [k, n] of free.entries()) solution[n] = values[k];
    const slope = (i: number): number => free.reduce((sum, j) => sum + gram[i][j] * solution[j], -right[i]);
    const infeasible = all.filter((n) => (isFree[n] ? solution[n] < 0 : slope(n) < -slack));
    if (infeasible.length === 0) return solution;
    tries = infeasible.length < fewest ? 0 : tries + 1;
    fewest = Math.min(fewest, infeasible.length);
    for (const n of tries > BLOCK_TRIES ? infeasible.slice(-1) : infeasible) isFree[n] = !isFree[n];
  }
  return undefined;
}

/** Gives outputs × neurons. */
export async function solveWithSign(problem: ExactProblem, sign: 1 | -1): Promise<Float64Array | undefined> {
  const activities = transposed(problem.activities);
  const targets = transposed(problem.targets);
  const { rows: neurons, columns: points } = activities;
  const gram = gramOfRows(activities);
  const meanDiagonal = gram.reduce((sum, row, n) => sum + row[n], 0) / neurons;
  const ridge = Math.max(points * sigmaOf(problem) ** 2, LEAST_RIDGE * meanDiagonal);
  for (const [n, row] of gram.entries()) row[n] += ridge;
  const decoders = new Float64Array(targets.rows * neurons);
  for (const output of range(targets.rows)) {
    const right = range(neurons).map(
      (n) => sign * dotOfRows(activities.values, n * points, targets.values, output * points, points),
    );
    const solution = await minimise(gram, right);
    if (!solution) return undefined;
    // Adding 0 turns -0 into 0.
    for (const [n, value] of solution.entries()) decoders[output * neurons + n] = sign * value + 0;
  }
  return decoders;
}
