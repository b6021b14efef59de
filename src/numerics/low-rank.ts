/** Finds whether a matrix is of low rank to rounding, with a randomised range finder (Halko, Martinsson and Tropp, 2011). */

import { addScaled, multiply, range, type Table } from "../ir/matrix.ts";
import { total } from "../support/collections.ts";
import { type StreamKey, subKey } from "../support/random-stream.ts";
import { gaussianVectors } from "./sampling/sphere.ts";
import { dotOfRows, gramOfRows } from "./solvers/gram.ts";

/** Each row may be off by this share of its length. Entries that were stored in 32 bits are off by a thirtieth of it. */
const ROUNDING = 1e-6;
/** A pivot of this share of its row's length is no effect of rounding. */
const PLAIN = 100 * ROUNDING;
/** Further samples of the range, which make up for unlucky ones. */
const OVERSAMPLING = 4;

const lengthOf = (values: Float64Array, start = 0, size = values.length): number =>
  Math.sqrt(dotOfRows(values, start, values, start, size));

/** The factors that scale each row to length 1, so that a small row counts as much as any. */
const rowScales = ({ rows, columns, values }: Table): Float64Array =>
  new Float64Array(rows).map((_, row) => 1 / (lengthOf(values, row * columns, columns) || Number.POSITIVE_INFINITY));

/** Orthonormal vectors that span the scaled matrix's range, or nothing if that takes more than `most`. */
function rangeOf(
  { rows, columns, values }: Table,
  scales: Float64Array,
  most: number,
  key: StreamKey,
): Float64Array[] | undefined {
  const basis: Float64Array[] = [];
  for (let sample = 0, covered = 0; covered < OVERSAMPLING; sample++) {
    const direction = gaussianVectors(subKey(key, sample), columns, 1);
    const image = scales.map((scale, row) => scale * dotOfRows(values, row * columns, direction, 0, columns));
    const before = lengthOf(image);
    // Gram-Schmidt, run twice to remove what rounding left the first time.
    for (const known of [...basis, ...basis]) addScaled(image, 0, -dotOfRows(known, 0, image, 0, rows), known, 0, rows);
    const left = lengthOf(image);
    if (left <= ROUNDING * before) covered++;
    else if (basis.length - covered >= most + OVERSAMPLING) return undefined;
    if (left > 1e-13 * before && basis.length < rows) basis.push(image.map((value) => value / left));
  }
  return basis;
}

/** An evenly spaced size × size submatrix, whose rank is at most the whole matrix's. */
function excerpt({ rows, columns, values }: Table, size: number): Table {
  const picked = new Float64Array(size * size);
  const places = range(size).map((k) => Math.floor((k * columns) / size));
  for (let row = 0; row < size; row++)
    gather(picked, row * size, values, Math.floor((row * rows) / size) * columns, places);
  return { rows: size, columns: size, values: picked };
}

function gather(to: Float64Array, at: number, from: Float64Array, start: number, places: readonly number[]): void {
  for (let k = 0; k < places.length; k++) to[at + k] = from[start + places[k]];
}

/** The position of the largest magnitude among `size` values from `start` on. */
function peakAt(values: Float64Array, start: number, size: number): number {
  let peak = start;
  for (let at = start + 1; at < start + size; at++) if (Math.abs(values[at]) > Math.abs(values[peak])) peak = at;
  return peak - start;
}

/**
 * Whether more than `most` rows are plainly independent, by Gaussian elimination with pivoting among the columns. It
 * takes a tenth of the work of `rangeOf`, but cannot judge a matrix that is near the limit of rounding.
 */
function isPlainlyAbove({ rows, columns, values: given }: Table, scales: Float64Array, most: number): boolean {
  const values = given.slice();
  // For each row: the rounding that it holds, in units of its own, after other rows have been subtracted from it.
  const squares = new Float64Array(rows).fill(1);
  let rank = 0;
  for (let row = 0; row < rows && rank <= most; row++) {
    const start = row * columns;
    const column = peakAt(values, start, columns);
    const pivot = values[start + column];
    if (!(Math.abs(pivot) * scales[row] > PLAIN * Math.sqrt(squares[row]))) continue;
    rank++;
    for (let other = row + 1; other < rows; other++) {
      const factor = values[other * columns + column] / pivot;
      addScaled(values, other * columns, -factor, values, start, columns);
      squares[other] += ((factor * scales[other]) / scales[row]) ** 2;
    }
  }
  return rank > most;
}

/** Factors rows × rank and rank × columns whose product is the matrix to rounding, if a rank up to `most` does it. */
export async function factorLowRank(matrix: Table, most: number, key: StreamKey): Promise<[Table, Table] | undefined> {
  const { rows, columns, values } = matrix;
  // Most matrices are of full rank, which a small excerpt already shows.
  const size = most + 3 * OVERSAMPLING;
  const small = 2 * size < Math.min(rows, columns) && excerpt(matrix, size);
  if (small) {
    const own = rowScales(small);
    if (isPlainlyAbove(small, own, most + OVERSAMPLING) || !rangeOf(small, own, most, key)) return undefined;
  }

  const scales = rowScales(matrix);
  const basis = rangeOf(matrix, scales, most, key);
  if (!basis || basis.length === 0) return undefined;
  const scaledBasis = Float64Array.from(
    basis.flatMap((vector) => [...vector.map((value, row) => value * scales[row])]),
  );
  const core = multiply({ rows: basis.length, columns: rows, values: scaledBasis }, matrix);

  // The leading singular directions of the small core are those of the whole.
  const { Matrix, EigenvalueDecomposition } = await import("ml-matrix");
  const { realEigenvalues: energies, eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(gramOfRows(core)), {
    assumeSymmetric: true,
  });
  const whole = total(energies, (energy) => energy);
  const kept = range(basis.length).filter((k) => energies[k] > (ROUNDING / 4) ** 2 * whole);
  if (kept.length > most) return undefined;
  const turn = Float64Array.from(
    kept.flatMap((k) => eigenvectorMatrix.getColumn(k).map((value) => value / Math.sqrt(energies[k]))),
  );
  const right = multiply({ rows: kept.length, columns: basis.length, values: turn }, core);

  const left = { rows, columns: kept.length, values: new Float64Array(rows * kept.length) };
  for (let row = 0; row < rows; row++) {
    const rest = values.slice(row * columns, (row + 1) * columns);
    for (let k = 0; k < kept.length; k++) {
      left.values[row * kept.length + k] = dotOfRows(rest, 0, right.values, k * columns, columns);
      addScaled(rest, 0, -left.values[row * kept.length + k], right.values, k * columns, columns);
    }
    if (lengthOf(rest) * scales[row] > ROUNDING) return undefined;
  }
  return [left, right];
}
