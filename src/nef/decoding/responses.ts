/** What neurons and origins give at a set of points, in 64 bits. Points are in units of the radius. */

import { elementColumns, evaluate } from "../../ir/expr/evaluate.ts";
import { type Expr, identityFunction, mul } from "../../ir/expr/expr.ts";
import { linearise, type Program } from "../../ir/expr/program.ts";
import type { Table } from "../../ir/matrix.ts";
import { tableFor } from "../../ir/model/members.ts";
import type { Ensemble, Member, Origin } from "../../ir/model/model.ts";
import type { RateCurve } from "../../ir/model/neuron.ts";

/** The rate in the form that suits 32 bits: in the current less a threshold, which must be taken off in 64 bits. */
export const curveIn32Bits = ({ sharp, rate }: RateCurve): { curve: Program; threshold: number } => ({
  curve: linearise(sharp?.rate ?? rate),
  threshold: sharp?.threshold ?? 0,
});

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

/** Each neuron's current and rate at `x` along its own encoder. */
export function activitiesAlong(
  { neuron }: Ensemble,
  { gain, bias, parameters }: Member,
  x: number,
): { currents: Float64Array; rates: Float64Array } {
  const currents = bias.map((offset, n) => offset + gain[n] * x);
  return { currents, rates: evaluate(linearise(neuron.curve.rate), { ...parameters, J: currents }, currents.length) };
}

/** Each neuron's rate at the highest current within the radius. */
export function topRates({ neuron }: Ensemble, { bias, gain, parameters }: Member): Float64Array {
  const J = bias.map((own, n) => own + Math.abs(gain[n]));
  return evaluate(linearise(neuron.curve.rate), { ...parameters, J }, J.length);
}

/** Points × expressions. */
export function functionAt(
  { dimensions, radius }: Ensemble,
  exprs: readonly Expr[],
  points: Float64Array,
): Float64Array {
  const scaled = radius.every((r) => r === 1) ? points : points.map((value, k) => value * radius[k % dimensions]);
  if (exprs === identityFunction(dimensions)) return scaled;
  return evaluate(linearise(exprs), elementColumns(scaled, dimensions), points.length / dimensions);
}

/** The origin with only this member's table. */
export const originFor = (origin: Origin, member: number): Origin =>
  origin.table?.members ? { ...origin, table: tableFor(origin.table, member) } : origin;

/** Points × outputs: what the origin should decode. A table, which must be one member's, holds only for its points. */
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

/** The origin with its scale multiplied into its function, its table and its decoders. */
export function applyScale(origin: Origin): Origin {
  const { scale, size, function: exprs, table, decoders } = origin;
  if (!scale) return origin;
  return {
    ...origin,
    scale: undefined,
    function: exprs?.map((expr, k) => mul(expr, scale[k])),
    table: table && { ...table, values: table.values.map((value, at) => value * scale[at % size]) },
    decoders: decoders?.map((own) => own.map((value, at) => value * scale[Math.floor((at * size) / own.length)])),
  };
}

/** Each neuron's steady rate after adaptation, found by bisection between 0 and its onset rate. */
export function adaptedRates(
  adapted: readonly [Expr],
  member: Member,
  currents: Float64Array,
  onset: Float64Array,
): Float64Array {
  const rate = onset.map((value) => value / 2);
  for (let share = 1 / 4; share > 1e-12; share /= 2) {
    const result = evaluate(linearise(adapted), { ...member.parameters, J: currents, rate }, rate.length);
    for (let n = 0; n < rate.length; n++) rate[n] += Math.sign(result[n] - rate[n]) * share * onset[n];
  }
  return rate;
}
