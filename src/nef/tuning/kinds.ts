/** The kinds of neuron that one direction can have: two sides, and a few bins of intercepts on each. */

import { boundsOf, type Distribution } from "../../ir/distribution.ts";
import { evaluate } from "../../ir/expr/evaluate.ts";
import { linearise } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import type { ClosedTuning, NeuronModel } from "../../ir/model/neuron.ts";
import { dotOfRows } from "../../numerics/solvers/gram.ts";
import { cached, mapValues } from "../../support/collections.ts";
import { closedResponse } from "../neurons/tuning.ts";
import { ballQuantile } from "./ball.ts";

/** Functions are sampled at this many points for each bin. Both are evenly spread by share of the ball. */
const POINTS_PER_BIN = 3;

/** Of the 2 · `bins` kinds, kind k < `bins` has the encoder +v and the intercept's bin k, and kind `bins` + k has -v. */
export interface Kinds {
  readonly bins: number;
  /** A typical neuron's largest rate, in hertz. */
  readonly maxRate: number;
  /** The points s along the direction. */
  readonly grid: readonly number[];
  /** Kinds × grid, as shares of `maxRate`, and the highest of those. */
  readonly rates: Float64Array;
  readonly peak: number;
  /** Kinds × kinds, in the lower triangle: the mean product of two kinds' rates. */
  readonly gram: Float64Array;
  /** The share of the grid on which each fires. */
  readonly active: Float64Array;
}

const middleOf = (distribution: Distribution): number => (boundsOf(distribution)[0] + boundsOf(distribution)[1]) / 2;

function findKinds(
  neuron: NeuronModel,
  tuning: ClosedTuning,
  given: number | undefined,
  dimensions: number,
  bins: number,
): Kinds {
  const [count, points] = [2 * bins, POINTS_PER_BIN * bins];
  const parameters = mapValues(neuron.parameters, ({ distribution }) => middleOf(distribution));
  const { limits, currents } = closedResponse(tuning, parameters);
  const maxRate = given ?? (limits[2] + limits[3]) / 2;
  const [threshold, top] = currents(Float64Array.of(maxRate));
  const grid = range(points).map((g) => ballQuantile(dimensions, (g + 0.5) / points));
  const J = new Float64Array(count * points);
  for (let kind = 0; kind < count; kind++) {
    const intercept = ballQuantile(dimensions, ((kind % bins) + 0.5) / bins);
    const gain = (top - threshold) / (1 - intercept);
    for (let g = 0; g < points; g++)
      J[kind * points + g] = threshold + gain * ((kind < bins ? grid[g] : -grid[g]) - intercept);
  }
  const rates = evaluate(linearise(neuron.curve.rate), { ...parameters, J }, J.length);
  const gram = new Float64Array(count * count);
  const active = new Float64Array(count);
  let peak = 0;
  for (let at = 0; at < rates.length; at++) {
    rates[at] /= maxRate;
    peak = Math.max(peak, Math.abs(rates[at]));
    if (rates[at] !== 0) active[Math.floor(at / points)] += 1 / points;
  }
  for (let i = 0; i < count; i++)
    for (let j = 0; j <= i; j++) gram[i * count + j] = dotOfRows(rates, i * points, rates, j * points, points) / points;
  return { bins, maxRate, grid, rates, peak, gram, active };
}

const known = new WeakMap<NeuronModel, Map<string, Kinds>>();

export function kindsOf(
  neuron: NeuronModel,
  tuning: ClosedTuning,
  maxRate: Distribution | undefined,
  dimensions: number,
  bins: number,
): Kinds {
  const rate = maxRate && middleOf(maxRate);
  return cached(
    cached(known, neuron, () => new Map()),
    `${rate} ${dimensions} ${bins}`,
    () => findKinds(neuron, tuning, rate, dimensions, bins),
  );
}
