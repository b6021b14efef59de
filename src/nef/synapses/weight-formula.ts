/** Evaluates a formula in `i` and `j` for each entry of a matrix. */

import { type Columns, evaluate } from "../../ir/expr/evaluate.ts";
import type { EntryFormula } from "../../ir/expr/grid.ts";
import { type Extent, range, type Table } from "../../ir/matrix.ts";
import { type Place, reject } from "../../support/diagnostics/problems.ts";
import { gaussianAt, uniformAt } from "../../support/random-stream.ts";

/**
 * Rejects an entry that is not finite.
 * @param ofRow Further variables, which may differ from row to row.
 */
export function computeEntries(
  { program, draws }: EntryFormula,
  { rows, columns }: Extent,
  place: Place,
  ofRow?: (row: number) => Columns,
): Table {
  const values = new Float64Array(rows * columns);
  const j = Float64Array.from(range(columns));
  const drawn = Object.fromEntries(draws.map(({ name }) => [name, new Float64Array(columns)]));
  for (let i = 0; i < rows; i++) {
    for (const { name, gaussian, key } of draws) {
      const row = drawn[name];
      const drawAt = gaussian ? gaussianAt : uniformAt;
      for (let k = 0; k < columns; k++) row[k] = drawAt(key, i * columns + k);
    }
    evaluate(program, { ...drawn, ...ofRow?.(i), i, j }, columns, values.subarray(i * columns, (i + 1) * columns));
  }
  for (let k = 0; k < values.length; k++) {
    if (Number.isFinite(values[k])) continue;
    const message = `the entry at i = ${Math.floor(k / columns)}, j = ${k % columns} is not finite: it is ${values[k]}`;
    reject(place, message, "i and j count from 0; check for a division by zero");
  }
  return { rows, columns, values };
}
