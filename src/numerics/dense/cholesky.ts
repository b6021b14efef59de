/** Solves a symmetric, positive definite system as A = LL', in a workspace. */

import type { Kernels } from "./kernels.ts";
import { type MatrixView, rowOf } from "./workspace.ts";

/** Rows of L that are found together, so that each earlier row is read from memory once for all of them. */
const BAND = 16;

/** Replaces the lower triangle with L. Gives false if a pivot is not positive. */
export function factorise({ values, dot }: Kernels, a: MatrixView): boolean {
  let definite = true;
  for (let first = 0; first < a.rows; first += BAND) {
    const end = Math.min(a.rows, first + BAND);
    for (let j = 0; j < end; j++) {
      const above = rowOf(a, j);
      if (j >= first) values[above + j] = Math.sqrt(values[above + j] - dot(above, above, j));
      definite &&= values[above + j] > 0;
      for (let i = Math.max(first, j + 1); i < end; i++) {
        const row = rowOf(a, i);
        values[row + j] = (values[row + j] - dot(row, above, j)) / values[above + j];
      }
    }
  }
  return definite;
}

/** Replaces x with L⁻¹x. */
export function substituteForward({ values, dot }: Kernels, lower: MatrixView, x: number): void {
  for (let i = 0; i < lower.rows; i++)
    values[x + i] = (values[x + i] - dot(rowOf(lower, i), x, i)) / values[rowOf(lower, i) + i];
}

/** Replaces x with (LL')⁻¹x. */
export function solveFactored(kernels: Kernels, lower: MatrixView, x: number): void {
  const { values, addScaled } = kernels;
  substituteForward(kernels, lower, x);
  for (let i = lower.rows - 1; i >= 0; i--) {
    values[x + i] /= values[rowOf(lower, i) + i];
    addScaled(x, -values[x + i], rowOf(lower, i), i);
  }
}
