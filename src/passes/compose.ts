/** The product of two connections' matrices, in whichever form is cheaper to apply. */

import { cached } from "../ir/collections.ts";
import { denseCost, sparseCost } from "../ir/cost.ts";
import { compact, forEachEntry, type Matrix } from "../ir/matrix.ts";

export interface Composition {
  /** The cost of applying the product once, and how many rows it reaches. */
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

/** outer · inner. Its cost is known before it is built. */
export function compose(outer: Matrix, inner: Matrix): Composition {
  const [leaving, arriving] = [entriesAlong(outer, "column"), entriesAlong(inner, "row")];
  let products = 0;
  for (const [middle, entries] of leaving) products += entries * (arriving.get(middle) ?? 0);
  const [rows, columns] = [compact([outer.row]), compact([inner.column])];
  const width = columns.used.length;
  const [asSparse, asDense] = [sparseCost(products), denseCost(rows.used.length, width)];

  const build = (): Matrix => {
    const innerRows = new Map<number, { positions: number[]; values: number[] }>();
    forEachEntry(inner, (row, column, value) => {
      const entries = cached(innerRows, row, () => ({ positions: [], values: [] }));
      entries.positions.push(columns.position.get(column) as number);
      entries.values.push(value);
    });
    if (asDense < asSparse) {
      const values = new Float64Array(rows.used.length * width);
      forEachEntry(outer, (row, middle, weight) => {
        const entries = innerRows.get(middle);
        const start = (rows.position.get(row) as number) * width;
        for (let k = 0; entries && k < entries.values.length; k++)
          values[start + entries.positions[k]] += weight * entries.values[k];
      });
      return { form: "dense", row: rows.used, column: columns.used, values };
    }
    const product = { form: "sparse" as const, row: [] as number[], column: [] as number[], values: [] as number[] };
    forEachEntry(outer, (row, middle, weight) => {
      const entries = innerRows.get(middle);
      for (let k = 0; entries && k < entries.values.length; k++) {
        product.row.push(row);
        product.column.push(columns.used[entries.positions[k]]);
        product.values.push(weight * entries.values[k]);
      }
    });
    return product;
  };
  return { cost: Math.min(asSparse, asDense), rows: Math.min(products, rows.used.length), build };
}
