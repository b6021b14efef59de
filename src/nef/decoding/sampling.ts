/** Draws an ensemble's neurons and evaluation points. */

import { boundsOf, type Distribution, uniform } from "../../ir/distribution.ts";
import { range, sharedRange } from "../../ir/matrix.ts";
import { distributionFor } from "../../ir/model/members.ts";
import type { Ensemble, Member } from "../../ir/model/model.ts";
import type { NeuronModel, PerLane } from "../../ir/model/neuron.ts";
import { draw, fromUniform, isRandom } from "../../numerics/sampling/draw.ts";
import { halton } from "../../numerics/sampling/halton.ts";
import { ballPoints, clusteredDirections, directionAxes, directions } from "../../numerics/sampling/sphere.ts";
import { cached, mapValues } from "../../support/collections.ts";
import { type StreamKey, subKey, uniforms } from "../../support/random-stream.ts";

const memberKey = ({ key, identical }: Ensemble, member: number): StreamKey => subKey(key, identical ? 0 : member);

/** The default number of evaluation points, unless there are more than half as many neurons. */
export const usualPointCount = (dimensions: number): number => Math.min(Math.max(500 * dimensions, 750), 2500);

export const pointCount = ({ points }: Ensemble): number => (typeof points === "number" ? points : points.rows);

/** Points × dimensions, in units of the radius. */
export const evaluationPoints = ({ points, dimensions }: Ensemble, { key, points: own }: Member): Float64Array =>
  typeof points === "number" ? ballPoints(subKey(key, "points"), dimensions, points) : (own ?? points.values);

export const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

type NextAxis = (out: Float64Array) => Float64Array;

/**
 * Returns a function that gives the next axis of a Halton sequence at each call. The sequence has short periods, which
 * a cycled list would line up with, so neurons at the same position in the cycle get consecutive points.
 */
function haltonAxes(key: StreamKey, neurons: number, cycles: readonly number[]): NextAxis {
  const period = cycles.reduce((a, b) => Math.min(neurons, (a * b) / gcd(a, b)), 1);
  let axis = 0;
  return (out) => {
    if (period === 1) return halton(key, axis++, neurons, out);
    deal(halton(key, axis++, neurons), period, out);
    return out;
  };
}

function deal(run: Float64Array, period: number, out: Float64Array): void {
  for (let place = 0, next = 0; place < period; place++) {
    for (let n = place; n < out.length; n += period) out[n] = run[next++];
  }
}

function drawEncoders(ensemble: Ensemble, member: number, key: StreamKey, nextAxis: NextAxis, out: Float64Array): void {
  const { encoders, neurons, dimensions } = ensemble;
  // Until the encoders are known, their room holds the axes that they come from, of which there are no more.
  const axis = (k: number): Float64Array =>
    nextAxis(dimensions === 1 ? out : out.subarray(k * neurons, (k + 1) * neurons));
  if (encoders.kind === "sphere") {
    const own = subKey(key, "encoders");
    if (encoders.axis && dimensions > 1) out.set(clusteredDirections(own, dimensions, axis(0), encoders.axis));
    else out.set(directions(sharedRange(directionAxes(dimensions)).map(axis), own, dimensions, neurons));
    return;
  }
  const { rows, values } = encoders.tables[member % encoders.tables.length];
  if (encoders.kind === "cycle") {
    out.set(values.subarray(0, out.length));
    for (let filled = values.length; filled < out.length; filled *= 2) out.copyWithin(filled, 0, filled);
    return;
  }
  const picks = fromUniform({ kind: "choice", values: range(rows) }, nextAxis(new Float64Array(neurons)));
  for (let n = 0, at = 0; n < neurons; n++) {
    for (let k = 0; k < dimensions; k++) out[at++] = values[picks[n] * dimensions + k];
  }
}

/** Intercepts and max_rates, or biases and gains. The default max_rate is drawn as a share of its range. */
export interface Draws {
  readonly first: Float64Array;
  readonly second: Float64Array;
}

/** A member before its gains and biases are worked out from its draws. */
export interface DrawnMember extends Omit<Member, "gain" | "bias">, Draws {}

const SHARES = uniform(0, 1);

export const drawPerNeuron = (distribution: Distribution, key: StreamKey, name: string, neurons: number): PerLane =>
  distribution.kind === "constant" ? distribution.value : draw(distribution, subKey(key, name), neurons);

const constants = new WeakMap<NeuronModel, Readonly<Record<string, number>> | false>();

/** The parameters that all neurons of this model share, if none is drawn. */
export const constantParameters = (neuron: NeuronModel): Readonly<Record<string, number>> | undefined =>
  cached(
    constants,
    neuron,
    () =>
      Object.values(neuron.parameters).every(({ distribution }) => distribution.kind === "constant") &&
      mapValues(neuron.parameters, ({ distribution }) => boundsOf(distribution)[0]),
  ) || undefined;

const cycleLength = (distribution: Distribution): number =>
  distribution.kind === "cycle" ? distribution.values.length : 1;

function drawMember(
  ensemble: Ensemble,
  index: number,
  encoders: Float64Array,
  first: Float64Array,
  second: Float64Array,
): DrawnMember {
  const { neurons, tuning, neuron } = ensemble;
  const key = memberKey(ensemble, index);
  const ofFirst = distributionFor(tuning.kind === "rates" ? tuning.intercept : tuning.bias, index);
  const ofSecond = distributionFor(tuning.kind === "rates" ? (tuning.maxRate ?? SHARES) : tuning.gain, index);
  const cycles = [cycleLength(ofFirst), cycleLength(ofSecond)];
  if (ensemble.encoders.kind === "cycle")
    cycles.push(ensemble.encoders.tables[index % ensemble.encoders.tables.length].rows);
  const nextAxis = haltonAxes(subKey(key, "tuning"), neurons, cycles);
  drawEncoders(ensemble, index, key, nextAxis, encoders);
  fromUniform(ofFirst, isRandom(ofFirst) ? nextAxis(first) : first);
  fromUniform(ofSecond, isRandom(ofSecond) ? nextAxis(second) : second);
  const parameters =
    constantParameters(neuron) ??
    mapValues(neuron.parameters, ({ distribution }, name) =>
      drawPerNeuron(distributionFor(distribution, index), key, name, neurons),
    );
  return { key, encoders, parameters, first, second };
}

/** The members' arrays are views of one buffer. `all` has the draws of all members, one after the other. */
export function drawMembers(ensemble: Ensemble): { members: DrawnMember[]; all: Draws } {
  const { length, neurons, dimensions } = ensemble;
  const count = length * neurons;
  const buffer = new Float64Array(count * (2 + dimensions));
  const view = (start: number, size: number): Float64Array => buffer.subarray(start, start + size);
  const members = sharedRange(length).map((index) => {
    const at = index * neurons;
    const encoders = view(2 * count + at * dimensions, neurons * dimensions);
    return drawMember(ensemble, index, encoders, view(at, neurons), view(count + at, neurons));
  });
  return { members, all: length === 1 ? members[0] : { first: view(0, count), second: view(count, count) } };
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
