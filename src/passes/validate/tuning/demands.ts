/** Weighs what an ensemble's readers take from it: which outputs count, and how much spike noise reaches them. */

import { add, type Expr, elementName, mul, variable } from "../../../ir/expr/expr.ts";
import { forEachEntry } from "../../../ir/matrix.ts";
import { FEEDBACK } from "../../../ir/model/dynamical-system.ts";
import type { Ensemble, Origin } from "../../../ir/model/model.ts";
import { functionAt } from "../../../nef/decoding/responses.ts";
import type { Output } from "../../../nef/tuning/design.ts";
import { spikeVariance } from "../../../nef/tuning/spike-noise.ts";
import { ballPoints, gaussianVectors, normaliseRows } from "../../../numerics/sampling/sphere.ts";
import { cached, total } from "../../../support/collections.ts";
import { seedKey } from "../../../support/random-stream.ts";
import type { Reader } from "./readers.ts";

/** A loop turns an error e into a drift of e / τ, which goes on for about this many seconds. */
const LOOP_SECONDS = 0.5;
/** Spikes that no synapse filters are taken to be filtered later, by at least this. */
const LEAST_TAU = 0.005;
const SIZE_POINTS = 64;

/** The factor on a reader's squared error. */
const importanceOf = ({ loop }: Reader): number => (loop ? Math.max(1, (LOOP_SECONDS / loop) ** 2) : 1);

/** The readers' mean variance of spike noise, in the largest rate squared. */
export const varianceFor = (readers: readonly Reader[], maxRate: number): number =>
  total(
    readers,
    (reader) => importanceOf(reader) * spikeVariance(maxRate, reader.taus.length > 0 ? reader.taus : [LEAST_TAU]),
  ) / total(readers, importanceOf);

/** The feedback of `dynamics` is not derived yet. It will be close to x + τ dx/dt. */
function targetOf({ dynamics }: Ensemble, origin: Origin): readonly Expr[] {
  if (!dynamics || dynamics.linear || origin.name !== FEEDBACK) return origin.function ?? [];
  return dynamics.derivative.map((slope, k) => add(variable(elementName(k)), mul(dynamics.tau, slope)));
}

const sizes = new WeakMap<readonly Expr[], Map<string, Float64Array>>();

/** Each output's mean square over the ball. */
const meanSquaresOf = (ensemble: Ensemble, exprs: readonly Expr[]): Float64Array =>
  cached(
    cached(sizes, exprs, () => new Map()),
    `${ensemble.radius}`,
    () => {
      const values = functionAt(ensemble, exprs, ballPoints(seedKey(0), ensemble.dimensions, SIZE_POINTS));
      const squares = new Float64Array(exprs.length);
      for (const [at, value] of values.entries())
        if (Number.isFinite(value)) squares[at % exprs.length] += value ** 2 / SIZE_POINTS;
      return squares;
    },
  );

const CHORDS = 8;
const CHORD_POINTS = 33;
const steepnesses = new WeakMap<readonly Expr[], Map<string, number>>();

/** The largest slope of any output, in its largest value per radius, along a few lines through the centre. A step has 16. */
function steepnessAlongChords(ensemble: Ensemble, exprs: readonly Expr[]): number {
  const { dimensions } = ensemble;
  const chords = normaliseRows(gaussianVectors(seedKey(0), dimensions, dimensions > 1 ? CHORDS : 1), dimensions);
  const half = (CHORD_POINTS - 1) / 2;
  const points = new Float64Array(CHORD_POINTS * chords.length).map((_, at) => {
    const row = Math.floor(at / dimensions);
    return chords[Math.floor(row / CHORD_POINTS) * dimensions + (at % dimensions)] * ((row % CHORD_POINTS) / half - 1);
  });
  const values = functionAt(ensemble, exprs, points);
  const [peaks, jumps] = [0, 1].map(() => new Float64Array(exprs.length));
  for (let at = 0; at < values.length; at++) {
    const k = at % exprs.length;
    const jump =
      Math.floor(at / exprs.length) % CHORD_POINTS > 0 ? Math.abs(values[at] - values[at - exprs.length]) : 0;
    if (!Number.isFinite(jump + values[at])) continue;
    peaks[k] = Math.max(peaks[k], Math.abs(values[at]));
    jumps[k] = Math.max(jumps[k], jump);
  }
  return half * jumps.reduce((most, jump, k) => (jump > 0 ? Math.max(most, Math.min(1, jump / peaks[k])) : most), 0);
}

/** That of the steepest function that is read. */
export function steepnessOf(ensemble: Ensemble, readers: readonly Reader[]): number {
  const read = ensemble.origins.filter(({ name }) => readers.some(({ source }) => source.port === name));
  return read.reduce((most, origin) => {
    const exprs = targetOf(ensemble, origin);
    const known = cached(steepnesses, exprs, () => new Map());
    return Math.max(
      most,
      exprs.length > 0 ? cached(known, `${ensemble.radius}`, () => steepnessAlongChords(ensemble, exprs)) : 0,
    );
  }, 0);
}

/**
 * Each reader counts its error as a share of what it receives. Weights are rounded to powers of √2, so that the many
 * similar ensembles of a large model share one design.
 */
export function outputsOf(ensemble: Ensemble, readers: readonly Reader[]): Output[] {
  const outputs = ensemble.origins.flatMap((origin) => {
    const own = readers.filter(({ source }) => source.port === origin.name);
    const exprs = own.length > 0 ? targetOf(ensemble, origin) : [];
    const weights = exprs.map(() => 0);
    for (const reader of own) {
      const squares = meanSquaresOf(ensemble, exprs);
      const columns = exprs.map(() => 0);
      forEachEntry(reader.matrix, (_, column, value) => {
        columns[column % exprs.length] += value ** 2;
      });
      const received = total(columns.keys(), (k) => columns[k] * squares[k]);
      if (received > 0) for (const k of columns.keys()) weights[k] += (importanceOf(reader) * columns[k]) / received;
    }
    return exprs.flatMap((expr, k) => (weights[k] > 0 ? [{ expr, weight: weights[k] }] : []));
  });
  const largest = outputs.reduce((most, { weight }) => Math.max(most, weight), 0);
  return outputs.map(({ expr, weight }) => ({ expr, weight: Math.SQRT2 ** Math.round(Math.log2(weight / largest)) }));
}
