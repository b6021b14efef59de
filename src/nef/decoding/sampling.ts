/** Draws an ensemble's neurons and evaluation points. */

import { type Distribution, uniform } from "../../ir/distribution.ts";
import { range } from "../../ir/matrix.ts";
import { distributionFor } from "../../ir/model/members.ts";
import type { Ensemble, Member } from "../../ir/model/model.ts";
import type { PerLane } from "../../ir/model/neuron.ts";
import { draw, fromUniform, isRandom } from "../../numerics/sampling/draw.ts";
import { halton } from "../../numerics/sampling/halton.ts";
import { ballPoints, clusteredDirections, directionAxes, directions } from "../../numerics/sampling/sphere.ts";
import { mapValues } from "../../support/collections.ts";
import { type StreamKey, subKey, uniforms } from "../../support/random-stream.ts";

const memberKey = ({ key, identical }: Ensemble, member: number): StreamKey => subKey(key, identical ? 0 : member);

/** The default number of evaluation points, unless there are more than half as many neurons. */
export const usualPointCount = (dimensions: number): number => Math.min(Math.max(500 * dimensions, 750), 2500);

export const pointCount = ({ points }: Ensemble): number => (typeof points === "number" ? points : points.rows);

/** Points × dimensions, in units of the radius. */
export const evaluationPoints = ({ points, dimensions }: Ensemble, { key, points: own }: Member): Float64Array =>
  typeof points === "number" ? ballPoints(subKey(key, "points"), dimensions, points) : (own ?? points.values);

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/**
 * Returns a function that gives the next axis of a Halton sequence at each call. The sequence has short periods, which
 * a cycled list would line up with, so neurons at the same position in the cycle get consecutive points.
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
    if (encoders.axis && dimensions > 1)
      return clusteredDirections(subKey(key, "encoders"), dimensions, nextAxis(), encoders.axis);
    return directions(range(directionAxes(dimensions)).map(nextAxis), subKey(key, "encoders"), dimensions, neurons);
  }
  const { rows, values } = encoders.tables[member % encoders.tables.length];
  const units = encoders.kind === "choice" ? nextAxis() : new Float64Array(neurons);
  const picks = fromUniform({ kind: encoders.kind, values: range(rows) }, units);
  const vectors = new Float64Array(neurons * dimensions);
  for (let n = 0, at = 0; n < neurons; n++) {
    for (let k = 0; k < dimensions; k++) vectors[at++] = values[picks[n] * dimensions + k];
  }
  return vectors;
}

/** A member before its gains and biases are worked out. `first` and `second` are the draws that they come from. */
export interface DrawnMember extends Omit<Member, "gain" | "bias"> {
  /** Intercepts and max_rates, or biases and gains. The default max_rate is drawn as a share of its range. */
  readonly first: Float64Array;
  readonly second: Float64Array;
}

const SHARES = uniform(0, 1);

export const drawPerNeuron = (distribution: Distribution, key: StreamKey, name: string, neurons: number): PerLane =>
  distribution.kind === "constant" ? distribution.value : draw(distribution, subKey(key, name), neurons);

export function drawMember(ensemble: Ensemble, index: number): DrawnMember {
  const { neurons, tuning, neuron } = ensemble;
  const key = memberKey(ensemble, index);
  const given = tuning.kind === "rates" ? [tuning.intercept, tuning.maxRate ?? SHARES] : [tuning.bias, tuning.gain];
  const ranges = given.map((each) => distributionFor(each, index));
  const cycles = ranges.map((range) => (range.kind === "cycle" ? range.values.length : 1));
  if (ensemble.encoders.kind === "cycle")
    cycles.push(ensemble.encoders.tables[index % ensemble.encoders.tables.length].rows);
  const nextAxis = haltonAxes(subKey(key, "tuning"), neurons, cycles);
  const encoders = drawEncoders(ensemble, index, key, nextAxis);
  const [first, second] = ranges.map((range) =>
    fromUniform(range, isRandom(range) ? nextAxis() : new Float64Array(neurons)),
  );
  const parameters = mapValues(neuron.parameters, ({ distribution }, name) =>
    drawPerNeuron(distributionFor(distribution, index), key, name, neurons),
  );
  return { key, encoders, parameters, first, second };
}

/** 1 for each neuron of a member that is to be silenced. */
export function killedOf(
  { neurons, members }: Ensemble,
  which: number | ReadonlySet<number>,
  member: number,
): Float64Array {
  if (typeof which !== "number") return new Float64Array(neurons).map((_, n) => +which.has(member * neurons + n));
  const draws = uniforms(subKey(members[member].key, "kill"), neurons);
  const killed = new Float64Array(neurons);
  const order = range(neurons).sort((a, b) => draws[a] - draws[b]);
  for (const n of order.slice(0, Math.round(which * neurons))) killed[n] = 1;
  return killed;
}
