/** The inverse and the exponential of a square matrix. Readers of specs need them at once, and ml-matrix is slow to load. */

import { addScaled, multiply, range, type Table } from "../../ir/matrix.ts";
import { expMinusIdentity } from "../state-space/state-space.ts";

const rowsOf = ({ rows, columns, values }: Table): Float64Array[] =>
  range(rows).map((i) => values.slice(i * columns, (i + 1) * columns));

/** Beyond this condition number, fewer than three digits of an inverse are right. */
const MOST_CONDITION = 1e13;

/** By Gauss-Jordan elimination with scaled partial pivoting. Undefined for a matrix that is singular, or nearly so. */
export function inverse(matrix: Table): Table | undefined {
  const size = matrix.rows;
  const rows = rowsOf(matrix).map((row, i) => {
    const scale = row.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const augmented = new Float64Array(2 * size);
    augmented.set(row);
    augmented[size + i] = 1;
    return augmented.map((value) => value / scale);
  });
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    const pivot = rows[best].map((value) => value / rows[best][k]);
    rows[best] = rows[k];
    rows[k] = pivot;
    for (const row of rows) if (row !== pivot && row[k] !== 0) addScaled(row, k, -row[k], pivot, k, 2 * size - k);
  }
  const values = new Float64Array(size * size);
  for (const [i, row] of rows.entries()) values.set(row.subarray(size), i * size);
  // The diagonal of |A⁻¹| |A| is a condition number that no scaling of rows or columns changes.
  const conditions = rows.map((_, i) =>
    rows.reduce((total, _, j) => total + Math.abs(values[i * size + j] * matrix.values[j * size + i]), 0),
  );
  return conditions.every((condition) => condition < MOST_CONDITION) ? { ...matrix, values } : undefined;
}

/** The most matrix products that `expMinusIdentity` takes for a matrix whose norm is at most 1. */
export const TAYLOR_PRODUCTS = 16;

/** How often the matrix must be halved to bring its norm down to 1. */
export function squaringsFor(matrix: Table): number {
  const norms = rowsOf(matrix).map((row) => row.reduce((total, value) => total + Math.abs(value), 0));
  return Math.ceil(Math.log2(Math.max(1, ...norms)));
}

/** By scaling and squaring. Squaring with the identity in keeps the digits of a result that is far below 1. */
export function exponential(matrix: Table): Table {
  const squarings = squaringsFor(matrix);
  const change = expMinusIdentity(rowsOf(matrix).map((row) => Array.from(row, (value) => value / 2 ** squarings)));
  const values = Float64Array.from(change.flatMap((row, i) => row.map((value, j) => value + +(i === j))));
  return range(squarings).reduce((power: Table) => multiply(power, power), { ...matrix, values });
}
