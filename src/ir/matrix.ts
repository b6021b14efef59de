/** The linear maps on connections, with their indices folded in. */

import { total } from "../support/collections.ts";

/** Rows × columns, row by row. */
export interface Table {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
}

/** Entry `k` is at `(row[k], column[k])`. Repeated positions add up. */
export interface SparseMatrix {
  readonly form: "sparse";
  readonly row: readonly number[];
  readonly column: readonly number[];
  readonly values: readonly number[];
}

/** Entry `(r, c)` of the block `values` is at `(row[r], column[c])`. Repeated positions add up. */
export interface DenseMatrix {
  readonly form: "dense";
  readonly row: readonly number[];
  readonly column: readonly number[];
  readonly values: Float64Array;
}

export type Matrix = SparseMatrix | DenseMatrix;

export function range(count: number): number[] {
  const all: number[] = [];
  for (let k = 0; k < count; k++) all.push(k);
  return all;
}

/** Most lists of indices in a large model are these few, so each is stored once. */
const SHARED_LISTS = 64;
const ranges: (readonly number[])[] = [];
const singles = range(SHARED_LISTS).map((index): readonly number[] => [index]);

/** Like `range`, for a list that is kept and never changed. */
export function sharedRange(count: number): readonly number[] {
  if (count >= SHARED_LISTS) return range(count);
  ranges[count] ??= range(count);
  return ranges[count];
}

/** An equal list of indices, which other matrices may share. */
export const sharedList = (indices: readonly number[]): readonly number[] =>
  indices.length === 1 && indices[0] < SHARED_LISTS ? singles[indices[0]] : indices;

/** Sends element `column[k]` to element `row[k]`. */
export const routing = (row: readonly number[], column: readonly number[], weight = 1): SparseMatrix => ({
  form: "sparse",
  row,
  column,
  values: row.map(() => weight),
});

export function identity(size: number): SparseMatrix {
  const all = range(size);
  return routing(all, all);
}

export function forEachEntry(matrix: Matrix, visit: (row: number, column: number, value: number) => void): void {
  const { row, column, values } = matrix;
  if (matrix.form === "sparse") {
    for (let k = 0; k < values.length; k++) visit(row[k], column[k], values[k]);
    return;
  }
  for (let r = 0, k = 0; r < row.length; r++) for (const c of column) visit(row[r], c, values[k++]);
}

/** The distinct indices in rising order, and the position of each among them. */
export function compact(lists: readonly (readonly number[])[]): { used: number[]; position: Map<number, number> } {
  const position = new Map<number, number>();
  for (const list of lists) for (const index of list) position.set(index, 0);
  const used = [...position.keys()].sort((a, b) => a - b);
  for (let k = 0; k < used.length; k++) position.set(used[k], k);
  return { used, position };
}

export const renumber = (indices: readonly number[], position: ReadonlyMap<number, number>): number[] =>
  indices.map((index) => position.get(index) as number);

export function toSparse(matrix: Matrix): SparseMatrix {
  const sparse = { form: "sparse" as const, row: [] as number[], column: [] as number[], values: [] as number[] };
  forEachEntry(matrix, (row, column, value) => {
    if (value === 0) return;
    sparse.row.push(row);
    sparse.column.push(column);
    sparse.values.push(value);
  });
  return sparse;
}

/** The smallest block that holds the matrix, with each row and column once and in order. */
export function toDense(matrix: Matrix): DenseMatrix {
  const rows = compact([matrix.row]);
  const columns = compact([matrix.column]);
  const width = columns.used.length;
  const values = new Float64Array(rows.used.length * width);
  forEachEntry(matrix, (row, column, value) => {
    values[(rows.position.get(row) as number) * width + (columns.position.get(column) as number)] += value;
  });
  return { form: "dense", row: rows.used, column: columns.used, values };
}

/** Joins tables that all have this many rows. */
export function sideBySide(rows: number, parts: readonly Float64Array[]): Table {
  const columns = total(parts, ({ length }) => length / rows);
  const values = new Float64Array(rows * columns);
  let start = 0;
  for (const part of parts) {
    const width = part.length / rows;
    for (let at = 0; at < part.length; at++) values[Math.floor(at / width) * columns + start + (at % width)] = part[at];
    start += width;
  }
  return { rows, columns, values };
}

export function tableOf(matrix: Matrix, rows: number, columns: number): Table {
  const inOrder = (indices: readonly number[], size: number): boolean => indices.length === size && isIdentity(indices);
  if (matrix.form === "dense" && inOrder(matrix.row, rows) && inOrder(matrix.column, columns))
    return { rows, columns, values: matrix.values };
  const values = new Float64Array(rows * columns);
  forEachEntry(matrix, (row, column, value) => {
    values[row * columns + column] += value;
  });
  return { rows, columns, values };
}

export const asMatrix = ({ rows, columns, values }: Table): DenseMatrix => ({
  form: "dense",
  row: range(rows),
  column: range(columns),
  values,
});

export const isIdentity = (indices: readonly number[]): boolean => indices.every((index, k) => index === k);

const through = (positions: readonly number[], indices?: readonly number[]): readonly number[] =>
  !indices || isIdentity(indices) ? positions : sharedList(positions.map((position) => indices[position]));

/** Maps a matrix's indices through two lists: row `r` becomes `rows[r]`, and column `c` becomes `columns[c]`. */
export function reindex(matrix: Matrix, rows?: readonly number[], columns?: readonly number[]): Matrix {
  const row = through(matrix.row, rows);
  const column = through(matrix.column, columns);
  return row === matrix.row && column === matrix.column ? matrix : { ...matrix, row, column };
}

/** The number of entries that are not 0. Counting stops at `enough`. */
export function countEntries({ values }: Matrix, enough = values.length): number {
  let entries = 0;
  for (let k = 0; k < values.length && entries < enough; k++) if (values[k] !== 0) entries++;
  return entries;
}

export function multiply(left: Table, right: Table): Table {
  const { columns } = right;
  const values = new Float64Array(left.rows * columns);
  // Each row is summed apart, since a fresh page that is read before it is written faults twice.
  const sums = new Float64Array(columns);
  for (let row = 0; row < left.rows; row++) {
    for (let middle = 0; middle < left.columns; middle++) {
      const weight = left.values[row * left.columns + middle];
      if (weight !== 0) addScaled(sums, 0, weight, right.values, middle * columns, columns);
    }
    values.set(sums, row * columns);
    sums.fill(0);
  }
  return { rows: left.rows, columns, values };
}

/** Adds `weight` times a run of `from` to a run of `to`. */
export function addScaled(
  to: Float64Array,
  at: number,
  weight: number,
  from: Float64Array,
  start: number,
  length: number,
): void {
  for (let k = 0; k < length; k++) to[at + k] += weight * from[start + k];
}

/** Where each run of `length` starts, among `count` items. */
export const startsOf = (count: number, length: number): number[] =>
  range(Math.ceil(count / length)).map((k) => k * length);

/** The sum of several matrices. */
export function joinMatrices(parts: readonly Matrix[]): SparseMatrix {
  const all = parts.map(toSparse);
  return {
    form: "sparse",
    row: all.flatMap(({ row }) => row),
    column: all.flatMap(({ column }) => column),
    values: all.flatMap(({ values }) => values),
  };
}

export interface Extent {
  readonly rows: number;
  readonly columns: number;
}
