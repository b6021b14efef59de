/** Gram matrices, and products of a matrix or a rotation with a vector, in a workspace. */

import { type Kernels, RESERVED, TILE } from "./kernels.ts";
import { type MatrixView, rowOf } from "./workspace.ts";

/** A tile's rows stay in the first-level cache, and a panel of 128 rows of this length in the second. */
const CHUNK = 512;
const PANEL = 128;

/** Writes the dot product of each row of `a` with each other to `gram`, which must hold zeros. */
export function gramOf({ values, tile }: Kernels, a: MatrixView, gram: MatrixView): void {
  const { rows, stride } = a;
  for (let from = 0; from < stride; from += CHUNK) {
    const length = Math.min(CHUNK, stride - from);
    for (let panel = 0; panel < rows; panel += PANEL) {
      for (let i = panel; i < rows; i += TILE.rows) {
        const end = Math.min(panel + PANEL, i + TILE.rows, rows);
        for (let j = panel; j < end; j += TILE.columns) {
          tile(rowOf(a, i) + from, rowOf(a, j) + from, stride, length);
          for (let k = 0, to = rowOf(gram, i) + j; k < RESERVED; k += TILE.columns, to += gram.stride) {
            values[to] += values[k];
            values[to + 1] += values[k + 1];
          }
        }
      }
    }
  }
  for (let i = 0; i < rows; i++) for (let j = 0; j < i; j++) values[rowOf(gram, j) + i] = values[rowOf(gram, i) + j];
}

/** to = A x */
export function times({ values, dot }: Kernels, a: MatrixView, x: number, to: number): void {
  for (let i = 0; i < a.rows; i++) values[to + i] = dot(rowOf(a, i), x, a.columns);
}

/** to = A'x. It skips the zeros of x. */
export function transposeTimes({ values, addScaled }: Kernels, a: MatrixView, x: number, to: number): void {
  values.fill(0, to, to + a.columns);
  for (let i = 0; i < a.rows; i++) if (values[x + i] !== 0) addScaled(to, values[x + i], rowOf(a, i), a.columns);
}

export function traceOf({ values }: Kernels, a: MatrixView): number {
  let trace = 0;
  for (let i = 0; i < a.rows; i++) trace += values[rowOf(a, i) + i];
  return trace;
}

export function addToDiagonal({ values }: Kernels, a: MatrixView, value: number): void {
  for (let i = 0; i < a.rows; i++) values[rowOf(a, i) + i] += value;
}

/** A Givens rotation of the values at `at` and after it. */
export function rotate(values: Float64Array, at: number, cos: number, sin: number): void {
  const first = values[at];
  values[at] = cos * first + sin * values[at + 1];
  values[at + 1] = cos * values[at + 1] - sin * first;
}
