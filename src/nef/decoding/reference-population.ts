/** A large population of rate neurons with an ensemble's tuning, independent of the ensemble's size and seed. */

import { boundsOf, type Distribution, isUnbounded, type Limits, violation } from "../../ir/distribution.ts";
import { range } from "../../ir/matrix.ts";
import { distributionFor, distributionsOf } from "../../ir/model/members.ts";
import type { Ensemble, Origin, Tuning } from "../../ir/model/model.ts";
import { fromUniform } from "../../numerics/sampling/draw.ts";
import { mapValues } from "../../support/collections.ts";
import { seedKey, subKey } from "../../support/random-stream.ts";
import { steadyRate } from "../neurons/neuron-type.ts";
import { computeEntries } from "../synapses/weight-formula.ts";
import { usualPointCount } from "./sampling.ts";

const KEY = subKey(seedKey(0), "reference population");
const NEURONS_PER_DIMENSION = 400;
const MOST_NEURONS = 3200;
const DECODER_NOISE = 0.1;
const QUANTILES = 64;

/** An unbounded distribution becomes a choice among its quantiles within the limits, since many draws would reach beyond them. */
function bounded(distribution: Distribution, limits: Limits): Distribution {
  if (!isUnbounded(distribution)) return distribution;
  const units = Float64Array.from(range(QUANTILES), (k) => (k + 0.5) / QUANTILES);
  return { kind: "choice", values: [...fromUniform(distribution, units)].filter((value) => !violation(value, limits)) };
}

function boundedTuning({ tuning, neuron }: Ensemble): Tuning {
  if (tuning.kind === "currents") return tuning;
  const refractory = neuron.parameters.tau_ref;
  const ceiling = refractory && 1 / boundsOf(bounded(refractory.distribution, refractory.limits))[1];
  return {
    kind: "rates",
    intercept: bounded(tuning.intercept, { below: 1 }),
    maxRate: tuning.maxRate && bounded(tuning.maxRate, { above: 0, below: ceiling }),
  };
}

/** The count is a multiple of the longest list that the neurons cycle through. */
function neuronCount(ensemble: Ensemble): number {
  const { encoders, dimensions } = ensemble;
  const lists = distributionsOf(ensemble).map((each) => distributionFor(each, 0));
  const round = Math.max(
    encoders.kind === "cycle" ? encoders.tables[0].rows : 1,
    ...lists.map((each) => (each.kind === "cycle" ? each.values.length : 1)),
  );
  return round * Math.ceil(Math.min(NEURONS_PER_DIMENSION * dimensions, MOST_NEURONS) / round);
}

/** Listed points are kept. Those of a formula are drawn anew. */
function pointsOf({ points, dimensions, place }: Ensemble): Ensemble["points"] {
  const rows = usualPointCount(dimensions);
  if (typeof points === "number") return rows;
  if (!points.formula) return points;
  const draws = points.formula.draws.map((draw) => ({ ...draw, key: subKey(KEY, draw.name) }));
  return computeEntries({ ...points.formula, draws }, { rows, columns: dimensions }, place);
}

/** The origin that gives the mean rate of each member's neurons. */
export const MEAN_RATE = "#mean rate";

/** The population decodes the functions of `origins`, and `MEAN_RATE`. Its neurons are still to be drawn. */
export function referencePopulation(ensemble: Ensemble, origins: readonly Origin[]): Ensemble {
  const { path, label, place, device, dimensions, length, radius, encoders, neuron } = ensemble;
  const neurons = neuronCount(ensemble);
  const solving = { solver: { type: "least_squares" as const }, noise: DECODER_NOISE };
  const decoded = origins.map(({ name, place, size, function: exprs, table, scale, sign }) => ({
    ...solving,
    name,
    place,
    size,
    function: exprs,
    table,
    scale,
    sign,
  }));
  const mean = new Array<Float64Array>(length).fill(new Float64Array(neurons).fill(1 / neurons));
  return {
    kind: "ensemble",
    path,
    label,
    place,
    device,
    neurons,
    dimensions,
    length,
    radius,
    encoders,
    mode: "rate",
    neuron: {
      ...neuron,
      parameters: mapValues(neuron.parameters, ({ distribution, limits }) => ({
        distribution: bounded(distribution, limits),
        limits,
      })),
      rate: steadyRate(neuron.curve),
    },
    tuning: boundedTuning(ensemble),
    points: origins.some(({ table }) => table) ? ensemble.points : pointsOf(ensemble),
    key: KEY,
    noiseKey: KEY,
    identical: true,
    saturates: true,
    origins: [...decoded, { ...solving, name: MEAN_RATE, place, size: 1, decoders: mean }],
    members: [],
  };
}
