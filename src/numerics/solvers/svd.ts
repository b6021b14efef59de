/** Decoder solving via SVD, in 64 bits: for `solver: svd`, and for systems too nearly singular for the fast solver. */

import { extremes } from "../../ir/distribution.ts";
import { range, type Table } from "../../ir/matrix.ts";
import { gramOfRows, transposed } from "./gram.ts";

export interface ExactProblem {
  /** Points × neurons, in hertz. */
  readonly activities: Table;
  /** Points × outputs. */
  readonly targets: Table;
  /** σ, as a share of the largest activity. */
  readonly noise: number;
  /** The weight of each point. */
  readonly cost?: Float64Array;
  /** Keeps only this many leading directions. */
  readonly singularValues?: number;
}

/** Eigenvalues below this share of the largest are rounding error. */
const NEGLIGIBLE = 1e-13;

export const sigmaOf = ({ activities, noise }: ExactProblem): number =>
  noise * Math.max(...extremes(activities.values).map(Math.abs));

/**
 * d = (A'CA/M + σ² mean(C) I)⁻¹ A'Cy/M, within the leading singular directions of A. Gives outputs × neurons.
 * The singular vectors come from the smaller of B'B and BB', where B = √(C/M) A: many times faster than an SVD of B.
 */
export async function solveExactly(problem: ExactProblem): Promise<Float64Array> {
  const { Matrix, CholeskyDecomposition, EigenvalueDecomposition } = await import("ml-matrix");
  const { activities, targets, singularValues } = problem;
  const points = activities.rows;
  const cost = problem.cost ?? new Float64Array(points).fill(1);
  const weighted = (table: Table): Table => ({
    ...table,
    values: table.values.map((value, at) => value * Math.sqrt(cost[Math.floor(at / table.columns)] / points)),
  });
  const toMatrix = ({ rows, columns, values }: Table) =>
    new Matrix(range(rows).map((k) => values.subarray(k * columns, (k + 1) * columns)));
  const b = weighted(activities);
  const y = toMatrix(weighted(targets));
  const ridge = (sigmaOf(problem) ** 2 * cost.reduce((sum, weight) => sum + weight)) / points;

  const byNeuron = activities.columns <= points;
  const turned = transposed(b);
  const system = new Matrix(gramOfRows(byNeuron ? turned : b));
  const right = byNeuron ? toMatrix(turned).mmul(y) : y;

  let solution: InstanceType<typeof Matrix>;
  if (singularValues === undefined && ridge > 1000 * NEGLIGIBLE * system.trace()) {
    // Every direction is kept, so a Cholesky factorisation gives the same decoders sooner.
    solution = new CholeskyDecomposition(system.add(Matrix.eye(system.rows, system.rows, ridge))).solve(right);
  } else {
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(system, { assumeSymmetric: true });
    const order = range(system.rows).sort((i, j) => realEigenvalues[j] - realEigenvalues[i]);
    const kept = order
      .slice(0, singularValues)
      .filter((k) => realEigenvalues[k] > NEGLIGIBLE * realEigenvalues[order[0]]);
    const basis = eigenvectorMatrix.subMatrixColumn(kept);
    const inverses = kept.map((k) => 1 / (realEigenvalues[k] + ridge));
    solution = basis.mmul(basis.transpose().mmul(right).mulColumnVector(inverses));
  }
  return Float64Array.from((byNeuron ? solution : toMatrix(turned).mmul(solution)).transpose().to1DArray());
}
