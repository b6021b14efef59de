/** The product of two connections' matrices, in whichever form is cheaper to apply. */

import { compact, type DenseMatrix, forEachEntry, type Matrix, renumber } from "../ir/matrix.ts";
import { denseCost, sparseCost } from "../ir/plan/cost.ts";
import { cached } from "../support/collections.ts";

interface Composition {
  /** The cost of applying the product in one step, and its number of non-empty rows. */
  readonly cost: number;
  readonly rows: number;
  build(): Matrix;
}

/** How many entries each row, or each column, has. */
function entriesAlong(matrix: Matrix, side: "row" | "column"): Map<number, number> {
  const each = matrix.form === "sparse" ? 1 : matrix[side === "row" ? "column" : "row"].length;
  const counts = new Map<number, number>();
  for (const index of matrix[side]) counts.set(index, (counts.get(index) ?? 0) + each);
  return counts;
}

const isRising = (indices: readonly number[]): boolean =>
  indices.every((index, k) => k === 0 || index > indices[k - 1]);

/** Whether a matrix only sends these elements on, unchanged and in order. */
const onlyPasses = ({ form, row, column, values }: Matrix, elements: readonly number[]): boolean =>
  form === "sparse" &&
  column.length === elements.length &&
  column.every((element, k) => element === elements[k] && values[k] === 1) &&
  isRising(row);

/** The right-hand matrix of several products, with the indexes that they all need built once. */
export class InnerMatrix {
  readonly entriesPerRow: ReadonlyMap<number, number>;
  readonly columns: ReturnType<typeof compact>;
  private readonly places = new Map<number, number[]>();
  /** For each element of the matrix's `column`, its position among the distinct columns. */
  private positions?: number[];

  constructor(private readonly matrix: Matrix) {
    this.entriesPerRow = entriesAlong(matrix, "row");
    this.columns = compact([matrix.column]);
  }

  /** The matrix, if it is dense, with each row and each column once and in order. */
  get block(): DenseMatrix | undefined {
    const { matrix } = this;
    return matrix.form === "dense" && isRising(matrix.row) && isRising(matrix.column) ? matrix : undefined;
  }

  /** Visits the entries of one row, each with its position among the distinct columns. */
  forEachInRow(rowIndex: number, visit: (position: number, value: number) => void): void {
    const { form, row, column, values } = this.matrix;
    if (!this.positions) {
      this.positions = renumber(column, this.columns.position);
      for (let k = 0; k < row.length; k++) cached(this.places, row[k], () => []).push(k);
    }
    for (const place of this.places.get(rowIndex) ?? []) {
      if (form === "sparse") visit(this.positions[place], values[place]);
      else for (let k = 0; k < column.length; k++) visit(this.positions[k], values[place * column.length + k]);
    }
  }
}

/** outer · inner. Its cost is known before it is built. */
export function compose(outer: Matrix, inner: InnerMatrix): Composition {
  const { entriesPerRow, columns } = inner;
  let products = 0;
  for (const [middle, entries] of entriesAlong(outer, "column")) products += entries * (entriesPerRow.get(middle) ?? 0);
  const rows = compact([outer.row]);
  const width = columns.used.length;
  const asSparse = sparseCost(products);
  const asDense = denseCost(rows.used.length, width);

  const build = (): Matrix => {
    if (asDense < asSparse) {
      const { block } = inner;
      if (block && onlyPasses(outer, block.row)) return { ...block, row: outer.row };
      const values = new Float64Array(rows.used.length * width);
      forEachEntry(outer, (row, middle, weight) => {
        const start = (rows.position.get(row) as number) * width;
        inner.forEachInRow(middle, (position, value) => {
          values[start + position] += weight * value;
        });
      });
      return { form: "dense", row: rows.used, column: columns.used, values };
    }
    const product = { form: "sparse" as const, row: [] as number[], column: [] as number[], values: [] as number[] };
    forEachEntry(outer, (row, middle, weight) => {
      inner.forEachInRow(middle, (position, value) => {
        product.row.push(row);
        product.column.push(columns.used[position]);
        product.values.push(weight * value);
      });
    });
    return product;
  };
  return { cost: Math.min(asSparse, asDense), rows: Math.min(products, rows.used.length), build };
}
