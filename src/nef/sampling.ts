/** Draws an ensemble's neurons and evaluation points. */

import { mapValues } from "../ir/collections.ts";
import type { Distribution, StreamKey } from "../ir/distribution.ts";
import { evaluate } from "../ir/evaluate.ts";
import { range } from "../ir/matrix.ts";
import type { Ensemble, Member, PerLane } from "../ir/model.ts";
import { linearise } from "../ir/program.ts";
import { halton } from "../numerics/halton.ts";
import { ballPoints, directionAxes, directions } from "../numerics/sphere.ts";
import { draw, isRandom, shape } from "../random/draw.ts";
import { subKey } from "../random/stream.ts";

export const memberKey = ({ key, identical }: Ensemble, member: number): StreamKey =>
  subKey(key, identical ? 0 : member);

export const pointCount = ({ points }: Ensemble): number => (typeof points === "number" ? points : points.rows);

/** Points × dimensions, in units of the radius. */
export const evaluationPoints = ({ points, dimensions }: Ensemble, key: StreamKey): Float64Array =>
  typeof points === "number" ? ballPoints(subKey(key, "points"), dimensions, points) : points.values;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/**
 * Hands out one axis of a Halton sequence at each call. The sequence has short periods, which a cycled list would
 * line up with, so the neurons that share a place in the cycle get a run of consecutive points.
 */
function haltonAxes(key: StreamKey, neurons: number, cycles: readonly number[]): () => Float64Array {
  const period = cycles.reduce((a, b) => Math.min(neurons, (a * b) / gcd(a, b)), 1);
  let axis = 0;
  return () => {
    const run = halton(key, axis++, neurons);
    if (period === 1) return run;
    const dealt = new Float64Array(neurons);
    for (let place = 0, next = 0; place < period; place++) {
      for (let n = place; n < neurons; n += period) dealt[n] = run[next++];
    }
    return dealt;
  };
}

function drawEncoders(ensemble: Ensemble, member: number, key: StreamKey, nextAxis: () => Float64Array): Float64Array {
  const { encoders, neurons, dimensions } = ensemble;
  if (encoders.kind === "sphere") {
    return directions(range(directionAxes(dimensions)).map(nextAxis), subKey(key, "encoders"), dimensions, neurons);
  }
  const { rows, values } = encoders.tables[member % encoders.tables.length];
  const units = encoders.kind === "choice" ? nextAxis() : new Float64Array(neurons);
  const picks = shape({ kind: encoders.kind, values: range(rows) }, units);
  const vectors = new Float64Array(neurons * dimensions);
  for (let n = 0, at = 0; n < neurons; n++) {
    for (let k = 0; k < dimensions; k++) vectors[at++] = values[picks[n] * dimensions + k];
  }
  return vectors;
}

/** A member, and the draws behind its gains and biases, which the caller must check. */
export interface Drawn {
  readonly member: Member;
  readonly rates?: { readonly intercept: Float64Array; readonly maxRate: Float64Array; readonly ceiling: Float64Array };
}

export function drawMember(ensemble: Ensemble, index: number): Drawn {
  const { neurons, tuning, neuron } = ensemble;
  const key = memberKey(ensemble, index);
  const ranges = tuning.kind === "rates" ? [tuning.intercept, tuning.maxRate] : [tuning.bias, tuning.gain];
  const cycles = ranges.map((range) => (range.kind === "cycle" ? range.values.length : 1));
  if (ensemble.encoders.kind === "cycle")
    cycles.push(ensemble.encoders.tables[index % ensemble.encoders.tables.length].rows);
  const nextAxis = haltonAxes(subKey(key, "tuning"), neurons, cycles);
  const encoders = drawEncoders(ensemble, index, key, nextAxis);
  const sample = (range: Distribution) => shape(range, isRandom(range) ? nextAxis() : new Float64Array(neurons));
  const [first, second] = ranges.map(sample);
  const parameters = mapValues(
    neuron.parameters,
    ({ distribution }, name): PerLane =>
      distribution.kind === "constant" ? distribution.value : draw(distribution, subKey(key, name), neurons),
  );
  if (tuning.kind === "currents") return { member: { key, encoders, bias: first, gain: second, parameters } };

  // A neuron reaches its threshold current at its intercept, and the current of its max_rate at 1.
  const currents = evaluate(linearise(neuron.curve.tuning), { ...parameters, rate: second }, neurons);
  const [gain, bias, ceiling] = range(3).map(() => new Float64Array(neurons));
  for (let n = 0; n < neurons; n++) {
    gain[n] = (currents[3 * n + 1] - currents[3 * n]) / (1 - first[n]);
    bias[n] = currents[3 * n] - gain[n] * first[n];
    ceiling[n] = currents[3 * n + 2];
  }
  return { member: { key, encoders, gain, bias, parameters }, rates: { intercept: first, maxRate: second, ceiling } };
}
