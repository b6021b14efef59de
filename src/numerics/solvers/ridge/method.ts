/** Chooses how a ridge problem is solved, from its sizes alone. */

import { roundUp } from "../../../support/collections.ts";
import { BLOCK, GROUP } from "./record.ts";

export interface RidgeShape {
  readonly neurons: number;
  readonly dimensions: number;
  readonly points: number;
  readonly outputs: number;
}

/** What decides the method, besides the shape. */
export interface RidgeOptions {
  readonly noise: number;
  /** The host finds the d ≥ 0 with the least residual in the equations, from A'A and A'y in scratch memory. */
  readonly nonNegative?: boolean;
  /** The decoded values must be good to about 1e-7 of the target, where 1e-5 is otherwise enough. */
  readonly precise?: boolean;
  /**
   * The number of outputs to assume. The default is the dimensions, so that an origin's decoders do not depend on
   * which other origins there are.
   */
  readonly plannedOutputs?: number;
}

export interface Method {
  /** The preconditioner uses the columns of A'A for this many groups of neurons, summed over `sampled` points. */
  readonly rank: number;
  readonly sampled: number;
  /** Each rate is one 16-bit integer, or two, of which the second holds what rounding took from the first. */
  readonly planes: 1 | 2;
}

export const groupsOf = ({ neurons }: RidgeShape): number => Math.ceil(neurons / GROUP);

/** The usual `decoder_noise`, at which the rules below were measured. */
export const USUAL_NOISE = 0.1;
const MOST_CACHED_RATES = 1e7;

/** The whole of A'A over all points. It takes the most time and memory, and converges in a few rounds. */
export const thoroughMethod = (shape: RidgeShape): Method => ({
  rank: groupsOf(shape),
  sampled: shape.points,
  planes: 2,
});

/**
 * The eigenvalues of A'A that exceed the ridge number about √dimensions · (neurons / noise²)^⅓. A preconditioner with a
 * few times that many columns, from a few times as many points again, leaves five to fifteen rounds.
 */
export function quickMethod(problem: RidgeShape & RidgeOptions): Method {
  const { dimensions, points, noise, precise, plannedOutputs = dimensions } = problem;
  if (problem.nonNegative) return thoroughMethod(problem);
  const groups = groupsOf(problem);
  // Rounds are costly with many outputs, or with rates that do not fit in the cache, and then a better preconditioner pays.
  const roundCost = Math.max(plannedOutputs, GROUP * groups * points > MOST_CACHED_RATES ? 4 : 1);
  const size = (GROUP * groups * (USUAL_NOISE / noise) ** 2 * roundCost) / dimensions;
  const columns = Math.max(2 * GROUP, 3 * dimensions, 3.3 * Math.sqrt(dimensions) * Math.cbrt(size));
  const rank = 2 * columns < GROUP * groups ? Math.ceil(columns / GROUP) : groups;
  const sampled = roundUp(Math.max(128, 2 * GROUP * rank * (1 + roundCost)), BLOCK);
  // Rounding the rates to 13 bits moves a decoded value by up to about 2e-5 · √(columns / points) / noise, for a target that is all noise.
  const coarse = !precise && noise >= USUAL_NOISE && points >= 10 * columns;
  return { rank, sampled: Math.min(points, sampled), planes: coarse ? 1 : 2 };
}

/** A rough time on one core: the rates, the preconditioner, and the rounds of each output. */
export function nanoseconds(
  { neurons, dimensions, points, outputs }: RidgeShape,
  { rank, sampled, planes }: Method,
): number {
  const columns = GROUP * rank;
  const rates = points * (1.2 + 0.08 * dimensions);
  return neurons * (rates + columns * (0.05 * sampled + 0.06 * columns) + points * planes * outputs);
}
