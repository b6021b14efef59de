/** Applies a connection's `weights` to its neuron-to-neuron matrix. */

import { range, type Table } from "../../../ir/matrix.ts";
import { computeEntries } from "../../../nef/synapses/weight-formula.ts";
import { transposed } from "../../../numerics/solvers/gram.ts";
import type { ModuleLoader } from "../../../runtime/modules.ts";
import { messageOf } from "../../../support/diagnostics/errors.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { type Place, reject } from "../../../support/diagnostics/problems.ts";
import type { Factors } from "./factors.ts";
import { confineTable, reachOf } from "./reach.ts";

const rowsOf = ({ rows, columns, values }: Table): number[][] =>
  range(rows).map((row) => Array.from(values.subarray(row * columns, (row + 1) * columns)));

const CALL =
  "export default a function of (weights, encoders, decoders) that returns a list of rows, or changes weights in place";

async function callModule(
  file: string,
  place: Place,
  factors: Factors,
  weights: Table,
  load: ModuleLoader,
): Promise<Table> {
  const given = rowsOf(weights);
  const encoders = factors.encoderTable();
  let result: unknown;
  try {
    const rewrite = (await load(file)).default;
    if (typeof rewrite !== "function") throw new Error("it exports no function");
    result = (await rewrite(given, encoders && rowsOf(encoders), rowsOf(factors.decoderTable()))) ?? given;
  } catch (error) {
    reject(place, `${file} failed: ${messageOf(error)}`, CALL);
  }
  const { rows, columns } = weights;
  if (!Array.isArray(result) || result.length !== rows || !result.every((row) => row?.length === columns))
    reject(place, `${file} must give ${count(rows, "row")} of ${count(columns, "number")}: post x pre`, CALL);
  const values = new Float64Array(rows * columns);
  for (const [row, entries] of result.entries()) values.set(entries, row * columns);
  if (!values.every((value) => Number.isFinite(Math.fround(value))))
    reject(place, `${file} gave a weight that is not finite`, CALL);
  return { rows, columns, values };
}

async function rewriteAll(factors: Factors, load: ModuleLoader): Promise<Table> {
  const weights = factors.weights();
  const rewrite = factors.projection.weights;
  if (!rewrite || rewrite.kind === "full") return weights;
  if (rewrite.kind === "module") return callModule(rewrite.file, rewrite.place, factors, weights, load);

  const encoders = factors.encoderTable();
  const decoders = factors.decoderTable();
  const { rows, columns } = weights;
  const ofRows: Record<string, Float64Array> = {};
  const ofColumns: Record<string, Float64Array> = {};
  const byElement = encoders && transposed(encoders).values;
  for (let k = 0; byElement && k < decoders.rows; k++) {
    ofRows[`encoder${k}`] = byElement.subarray(k * rows, (k + 1) * rows);
    ofColumns[`decoder${k}`] = decoders.values.subarray(k * columns, (k + 1) * columns);
  }
  const variables = { ofRows, ofColumns, ofEntries: { w: weights.values } };
  // With encoders, the weights are a product that nothing else holds, so they can be overwritten.
  return computeEntries(rewrite.formula, weights, rewrite.place, variables, encoders && weights.values);
}

export async function rewrittenWeights(factors: Factors, load: ModuleLoader): Promise<Table> {
  return confineTable(await rewriteAll(factors, load), reachOf(factors, factors.pre, factors.post));
}
