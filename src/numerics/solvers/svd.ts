/** Decoder solving via SVD, in 64 bits: for `solver: svd`, and for systems too nearly singular for the fast solver. */

import { extremes } from "../../ir/distribution.ts";
import { range, type Table } from "../../ir/matrix.ts";
import { factorise, solveFactored } from "../dense/cholesky.ts";
import { addToDiagonal, gramOf, times, traceOf, transposeTimes } from "../dense/products.ts";
import { applySpectralFunction } from "../dense/spectrum.ts";
import { load, rowOf, unload, withWorkspace } from "../dense/workspace.ts";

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

/** 1 / (λ + ridge) for the `most` largest eigenvalues, and 0 for the others. */
function leadingInverses(eigenvalues: Float64Array, ridge: number, most?: number): Float64Array {
  const order = range(eigenvalues.length).sort((i, j) => eigenvalues[j] - eigenvalues[i]);
  const inverses = new Float64Array(eigenvalues.length);
  for (const k of order.slice(0, most))
    if (eigenvalues[k] > NEGLIGIBLE * eigenvalues[order[0]]) inverses[k] = 1 / (eigenvalues[k] + ridge);
  return inverses;
}

/**
 * d = (A'CA/M + σ² mean(C) I)⁻¹ A'Cy/M, within the leading singular directions of A. Gives outputs × neurons.
 * The singular vectors come from the smaller of B'B and BB', where B = √(C/M) A: many times faster than an SVD of B.
 */
export function solveExactly(problem: ExactProblem): Float64Array {
  const { activities, targets, singularValues } = problem;
  const { rows: points, columns: neurons } = activities;
  const outputs = targets.columns;
  const cost = problem.cost ?? new Float64Array(points).fill(1);
  const weights = cost.map((weight) => Math.sqrt(weight / points));
  const ridge = (sigmaOf(problem) ** 2 * cost.reduce((sum, weight) => sum + weight)) / points;
  const byNeuron = neurons <= points;
  const size = Math.min(neurons, points);
  const shapes = {
    b: [size, Math.max(neurons, points)],
    system: [size, size],
    y: [outputs, points],
    decoders: [outputs, neurons],
    scratch: [1, size],
  } as const;
  return withWorkspace(shapes, (kernels, { b, system, y, decoders, scratch }) => {
    load(kernels, b, activities, { transpose: byNeuron, weights });
    load(kernels, y, targets, { transpose: true, weights });
    gramOf(kernels, b, system);
    if (byNeuron) for (const k of range(outputs)) times(kernels, b, rowOf(y, k), rowOf(decoders, k));
    const right = byNeuron ? decoders : y;
    if (singularValues === undefined && ridge > 1000 * NEGLIGIBLE * traceOf(kernels, system)) {
      // Every direction is kept, so a Cholesky factorisation gives the same decoders sooner.
      addToDiagonal(kernels, system, ridge);
      factorise(kernels, system);
      for (const k of range(outputs)) solveFactored(kernels, system, rowOf(right, k));
    } else {
      applySpectralFunction(kernels, system, right, scratch.at, (eigenvalues) =>
        leadingInverses(eigenvalues, ridge, singularValues),
      );
    }
    if (!byNeuron) for (const k of range(outputs)) transposeTimes(kernels, b, rowOf(y, k), rowOf(decoders, k));
    return unload(kernels, decoders);
  });
}
