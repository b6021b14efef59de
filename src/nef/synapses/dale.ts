/**
 * The mathematics of BiasOrigin sign-uniform expansion, as Nengo 1.4 calls it: Dale's principle, after Parisien,
 * Anderson and Eliasmith (2008). Adding b[j] · p[i] to each weight gives all weights one sign. That adds the bias
 * function f = Σ p[i] a[i] to the target, and inhibitory interneurons subtract it again.
 */

import { extremes } from "../../ir/distribution.ts";
import type { Table } from "../../ir/matrix.ts";
import type { Dale } from "../../ir/model/connection.ts";
import { solveByDescent } from "../../numerics/solvers/gradient-descent.ts";
import { total } from "../../support/collections.ts";
import { decode } from "../decoding/responses.ts";

/** Interneurons represent z, and decode z + offset. Under an inhibitory projection they fire until it inhibits them. */
export const interneuronsFor = (sign: 1 | -1) =>
  sign === 1
    ? { offset: 0, intercept: [-0.15, 0.9], maxRate: [200, 500], tauRef: 0.0001 }
    : { offset: 1, intercept: [-1.2, 0.1], maxRate: [400, 800], tauRef: 0.0001 };

/** The reserve interneurons are silent up to z = 1, and add inhibition beyond it, where the others saturate. */
export const RESERVE = { neurons: 10, decoder: 1 / 3000 };
/** The origin that decodes the reserve interneurons. */
export const RESERVE_ORIGIN = "#reserve";

export interface BiasPath {
  /** p, for each neuron of the source, and b, for each row of the weights. */
  readonly decoders: Float64Array;
  readonly encoders: Float64Array;
  /** The interneurons decode y = (f - low) / width. */
  readonly low: number;
  readonly width: number;
}

const MOST_DESCENT_POINTS = 500;
const DESCENT_ROUNDS = 1000;
/** Multiplications that the descent may take for one member. */
const DESCENT_WORK = 3e8;
/** Spike noise spreads f about this far, however flat it is, and the interneurons must follow that too. */
const LEAST_RANGE = 0.05;

function variance(values: Float64Array): number {
  const mean = total(values, (value) => value) / values.length;
  return total(values, (value) => (value - mean) ** 2) / values.length;
}

/** Moves |p| so that f varies less, and no weight changes its sign. */
function flattenBiasFunction(activities: Table, start: Float64Array, least: Float64Array): Float64Array {
  const rows = Math.min(activities.rows, MOST_DESCENT_POINTS);
  const { columns } = activities;
  const some = { rows, columns, values: activities.values.subarray(0, rows * columns) };
  const excess = solveByDescent(
    some,
    { rows, columns: 1, values: decode(some, least).map((value) => -value) },
    {
      type: "gradient_descent",
      maxIterations: Math.min(DESCENT_ROUNDS, Math.ceil(DESCENT_WORK / (2 * rows * columns))),
      tolerance: 1e-9,
      start: [...start.map((value, n) => value - least[n])],
      ignoreBias: true,
      min: 0,
      max: Number.POSITIVE_INFINITY,
    },
  );
  const flattened = excess.map((value, n) => value + least[n]);
  return variance(decode(activities, flattened)) <= variance(decode(activities, start)) ? flattened : start;
}

/**
 * @param weights Rows × the source's neurons, of mixed sign.
 * @param activities The source's activities at its evaluation points.
 * @param reachesSilence The source may fire less than at any of those points, so the interneurons must follow f all the way to 0.
 */
export function biasPath(
  { rows, columns, values }: Table,
  activities: Table,
  { sign, optimize }: Pick<Dale, "sign" | "optimize">,
  reachesSilence: boolean,
): BiasPath {
  const even = 1 / extremes(decode(activities, new Float64Array(columns).fill(1)))[1];
  const encoders = new Float64Array(rows);
  const least = new Float64Array(columns);
  for (let row = 0; row < rows; row++) {
    const own = values.subarray(row * columns, (row + 1) * columns);
    encoders[row] = Math.max(0, -sign * extremes(own)[sign === 1 ? 0 : 1]) / even;
    for (let n = 0; encoders[row] > 0 && n < columns; n++)
      least[n] = Math.max(least[n], (-sign * own[n]) / encoders[row]);
  }
  const uniform = new Float64Array(columns).fill(even);
  const decoders = (optimize ? flattenBiasFunction(activities, uniform, least) : uniform).map((value) => sign * value);
  if (!optimize) return { decoders, encoders, low: -interneuronsFor(sign).offset, width: 1 };

  const [lowest, highest] = extremes(decode(activities, decoders));
  if (reachesSilence) return { decoders, encoders, low: Math.min(lowest, 0), width: Math.max(highest, -lowest) };
  // The margin below the range keeps y away from 0, where few interneurons fire.
  const width = 1.4 * Math.max(highest - lowest, LEAST_RANGE);
  return { decoders, encoders, low: (lowest + highest) / 2 + (0.5 / 1.4 - 1) * width, width };
}
