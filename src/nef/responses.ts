/** What neurons and origins give at a set of points, in 64 bits. Points are in units of the radius. */

import { elementColumns, evaluate } from "../ir/evaluate.ts";
import type { Expr } from "../ir/expr.ts";
import type { Table } from "../ir/matrix.ts";
import type { Ensemble, Member, Origin } from "../ir/model.ts";
import { linearise } from "../ir/program.ts";

/** Points × neurons, in hertz. */
export function activitiesAt(ensemble: Ensemble, member: Member, points: Float64Array): Table {
  const { neurons, dimensions } = ensemble;
  const rows = points.length / dimensions;
  const values = new Float64Array(rows * neurons);
  const currents = new Float64Array(neurons);
  const curve = linearise(ensemble.neuron.curve.rate);
  const columns = { ...member.parameters, J: currents };
  for (let m = 0; m < rows; m++) {
    for (let n = 0; n < neurons; n++) {
      let encoded = 0;
      for (let k = 0; k < dimensions; k++) encoded += member.encoders[n * dimensions + k] * points[m * dimensions + k];
      currents[n] = member.bias[n] + member.gain[n] * encoded;
    }
    evaluate(curve, columns, neurons, values.subarray(m * neurons, (m + 1) * neurons));
  }
  return { rows, columns: neurons, values };
}

/** Points × expressions. */
export function functionAt(
  { dimensions, radius }: Ensemble,
  exprs: readonly Expr[],
  points: Float64Array,
): Float64Array {
  const scaled = radius.every((r) => r === 1) ? points : points.map((value, k) => value * radius[k % dimensions]);
  return evaluate(linearise(exprs), elementColumns(scaled, dimensions), points.length / dimensions);
}

/** Points × outputs: what the origin should decode. A table holds only for the ensemble's own points. */
export const targetsAt = (ensemble: Ensemble, origin: Origin, points: Float64Array): Float64Array =>
  origin.table?.values ?? functionAt(ensemble, origin.function ?? [], points);

/** Points × outputs: what decoders make of activities. */
export function decode({ rows, columns, values }: Table, decoders: Float64Array): Float64Array {
  const outputs = decoders.length / columns;
  const decoded = new Float64Array(rows * outputs);
  for (let m = 0; m < rows; m++) {
    for (let k = 0; k < outputs; k++) {
      let sum = 0;
      for (let n = 0; n < columns; n++) sum += values[m * columns + n] * decoders[k * columns + n];
      decoded[m * outputs + k] = sum;
    }
  }
  return decoded;
}
