/** Evaluates a formula in `i` and `j` for each entry of a matrix. */

import { type EntryVariables, evaluateEntries } from "../../ir/expr/entries.ts";
import type { EntryFormula } from "../../ir/expr/grid.ts";
import { type Extent, range, type Table } from "../../ir/matrix.ts";
import { type Place, reject } from "../../support/diagnostics/problems.ts";
import { gaussianAt, uniformAt } from "../../support/random-stream.ts";

/**
 * Rejects an entry that is not finite.
 * @param values Receives the entries. It may be one of the `further` variables.
 */
export function computeEntries(
  { program, draws }: EntryFormula,
  { rows, columns }: Extent,
  place: Place,
  further?: EntryVariables,
  values: Float64Array = new Float64Array(rows * columns),
): Table {
  const ofEntries = { ...further?.ofEntries };
  for (const { name, gaussian, key } of draws)
    ofEntries[name] = gaussian ? (at) => gaussianAt(key, at) : (at) => uniformAt(key, at);
  const ofRows = { i: new Float64Array(range(rows)), ...further?.ofRows };
  const ofColumns = { j: new Float64Array(range(columns)), ...further?.ofColumns };
  if (evaluateEntries(program, { ofRows, ofColumns, ofEntries }, { rows, columns }, values))
    return { rows, columns, values };
  const k = values.findIndex((value) => !Number.isFinite(value));
  const message = `the entry at i = ${Math.floor(k / columns)}, j = ${k % columns} is not finite: it is ${values[k]}`;
  return reject(place, message, "i and j count from 0; check for a division by zero");
}
