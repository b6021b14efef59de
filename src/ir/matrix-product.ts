/** A probed matrix, as a product whose factors may change during a run. */

import { total } from "../support/collections.ts";
import { type Extent, multiply, type Table } from "./matrix.ts";

/** A constant table, or a block-diagonal matrix of tables that change. `Ref` locates such a table. */
export type Factor<Ref> = Table | { readonly blocks: readonly (Extent & { readonly ref: Ref })[] };

export interface Product<Ref> {
  readonly factors: readonly Factor<Ref>[];
  /** The entries to keep, counted row by row. */
  readonly index?: readonly number[];
}

export const mapRefs = <A, B>({ factors, index }: Product<A>, change: (ref: A) => B): Product<B> => ({
  index,
  factors: factors.map((factor) =>
    "blocks" in factor ? { blocks: factor.blocks.map((block) => ({ ...block, ref: change(block.ref) })) } : factor,
  ),
});

export const refsOf = <Ref>({ factors }: Product<Ref>): Ref[] =>
  factors.flatMap((factor) => ("blocks" in factor ? factor.blocks.map(({ ref }) => ref) : []));

function onDiagonal(blocks: readonly Table[]): Table {
  if (blocks.length === 1) return blocks[0];
  const rows = total(blocks, (block) => block.rows);
  const columns = total(blocks, (block) => block.columns);
  const values = new Float64Array(rows * columns);
  let at = 0;
  for (const block of blocks) {
    for (let row = 0; row < block.rows; row++, at += columns)
      values.set(block.values.subarray(row * block.columns, (row + 1) * block.columns), at);
    at += block.columns;
  }
  return { rows, columns, values };
}

/** @param read Gives a changing table's entries, row by row. */
export function multiplyOut<Ref>(
  { factors, index }: Product<Ref>,
  read: (ref: Ref, extent: Extent) => Float64Array,
): Table {
  const whole = factors
    .map((factor) =>
      "blocks" in factor
        ? onDiagonal(factor.blocks.map((block) => ({ ...block, values: read(block.ref, block) })))
        : factor,
    )
    .reduceRight((right, left) => multiply(left, right));
  return index ? { rows: 1, columns: index.length, values: Float64Array.from(index, (at) => whole.values[at]) } : whole;
}
