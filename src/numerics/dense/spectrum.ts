/**
 * Applies a function of a symmetric matrix A = VΛV' to vectors, as V f(Λ) V'x. Householder reflections make A tridiagonal,
 * and implicit QR steps make it diagonal (Golub and Van Loan, section 8.3). V is never formed, which would take most of
 * the time: its reflections and rotations are applied to the vectors, and then undone.
 */

import type { Kernels } from "./kernels.ts";
import { rotate, traceOf } from "./products.ts";
import { type MatrixView, rowOf } from "./workspace.ts";

/** With a trace of 1, a length below this is as good as 0, and the square of one above it cannot underflow. */
const TINY = 1e-140;
/** Wilkinson's shift always converges, usually in two steps. */
const MOST_STEPS_PER_EIGENVALUE = 50;

interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Element k joins k and k + 1. */
  readonly beside: Float64Array;
}

/** One QR step: the cosine and sine of a rotation of elements k and k + 1, for each k from `first` on. */
interface Sweep {
  readonly first: number;
  readonly rotations: Float64Array;
}

/** Leaves in the first i elements of row i the vector v of that row's reflection, I - vv'. */
function tridiagonalise({ values, dot, addScaled }: Kernels, a: MatrixView, w: number): Tridiagonal {
  const beside = new Float64Array(a.rows);
  for (let i = a.rows - 1; i > 0; i--) {
    const v = rowOf(a, i);
    const length = Math.sqrt(dot(v, v, i));
    if (length < TINY) {
      values.fill(0, v, v + i);
      continue;
    }
    const last = values[v + i - 1];
    beside[i - 1] = last > 0 ? -length : length;
    values[v + i - 1] -= beside[i - 1];
    const scale = 1 / Math.sqrt(length * (length + Math.abs(last)));
    for (let k = 0; k < i; k++) values[v + k] *= scale;

    // With w = Av - (v'Av / 2) v, the reflected matrix is A - vw' - wv'. Only the lower triangle is kept.
    for (let k = 0; k < i; k++) {
      values[w + k] = dot(rowOf(a, k), v, k + 1);
      addScaled(w, values[v + k], rowOf(a, k), k);
    }
    addScaled(w, -dot(v, w, i) / 2, v, i);
    for (let k = i - 1; k >= 0; k--) {
      addScaled(rowOf(a, k), -values[v + k], w, k + 1);
      addScaled(rowOf(a, k), -values[w + k], v, k + 1);
    }
  }
  return { diagonal: beside.map((_, k) => values[rowOf(a, k) + k]), beside };
}

/** One step with Wilkinson's shift, on the elements from `first` to `last`. */
function sweep({ diagonal, beside }: Tridiagonal, first: number, last: number): Sweep {
  const rotations = new Float64Array(2 * (last - first));
  const half = (diagonal[last - 1] - diagonal[last]) / 2;
  const square = beside[last - 1] ** 2;
  const shift = diagonal[last] - square / (half + (half < 0 ? -1 : 1) * Math.sqrt(half * half + square));
  let kept = diagonal[first] - shift;
  let bulge = beside[first];
  for (let k = first; k < last; k++) {
    const length = Math.sqrt(kept * kept + bulge * bulge);
    const cos = length < TINY ? 1 : kept / length;
    const sin = length < TINY ? 0 : bulge / length;
    rotations[2 * (k - first)] = cos;
    rotations[2 * (k - first) + 1] = sin;
    if (k > first) beside[k - 1] = length;
    const mixed = sin * (diagonal[k + 1] - diagonal[k]) + 2 * cos * beside[k];
    diagonal[k] += sin * mixed;
    diagonal[k + 1] -= sin * mixed;
    beside[k] = cos * mixed - beside[k];
    kept = beside[k];
    if (k + 1 === last) break;
    bulge = sin * beside[k + 1];
    beside[k + 1] *= cos;
  }
  return { first, rotations };
}

/** Leaves the eigenvalues on the diagonal. The trace must be 1. */
function diagonalise(matrix: Tridiagonal): Sweep[] {
  const { beside } = matrix;
  const sweeps: Sweep[] = [];
  for (let last = beside.length - 1; last > 0; ) {
    let first = last;
    while (first > 0 && Math.abs(beside[first - 1]) > Number.EPSILON / 16) first--;
    if (first > 0) beside[first - 1] = 0;
    if (first === last) last--;
    else sweeps.push(sweep(matrix, first, last));
    if (sweeps.length > MOST_STEPS_PER_EIGENVALUE * beside.length) throw new Error("the eigenvalues do not converge");
  }
  return sweeps;
}

function rotateAll(values: Float64Array, x: number, { first, rotations }: Sweep): void {
  for (let k = 0; 2 * k < rotations.length; k++) rotate(values, x + first + k, rotations[2 * k], rotations[2 * k + 1]);
}

function rotateAllBack(values: Float64Array, x: number, { first, rotations }: Sweep): void {
  for (let k = rotations.length / 2 - 1; k >= 0; k--)
    rotate(values, x + first + k, rotations[2 * k], -rotations[2 * k + 1]);
}

/**
 * Replaces each row x of `vectors` with V f(Λ) V'x.
 * @param a Symmetric, with no negative eigenvalue beyond rounding. It is overwritten.
 * @param scratch The address of room for one row.
 * @param f Takes all the eigenvalues, in no order.
 */
export function applySpectralFunction(
  kernels: Kernels,
  a: MatrixView,
  vectors: MatrixView,
  scratch: number,
  f: (eigenvalues: Float64Array) => Float64Array,
): void {
  const { values, dot, addScaled } = kernels;
  const trace = traceOf(kernels, a) || 1;
  for (let at = a.at, end = rowOf(a, a.rows); at < end; at++) values[at] /= trace;
  const matrix = tridiagonalise(kernels, a, scratch);
  const sweeps = diagonalise(matrix);
  const factors = f(matrix.diagonal.map((value) => value * trace));
  for (let row = 0; row < vectors.rows; row++) {
    const x = rowOf(vectors, row);
    const reflect = (i: number): void => addScaled(x, -dot(rowOf(a, i), x, i), rowOf(a, i), i);
    for (let i = a.rows - 1; i > 0; i--) reflect(i);
    for (const each of sweeps) rotateAll(values, x, each);
    for (let k = 0; k < a.rows; k++) values[x + k] *= factors[k];
    for (const each of sweeps.toReversed()) rotateAllBack(values, x, each);
    for (let i = 1; i < a.rows; i++) reflect(i);
  }
}
