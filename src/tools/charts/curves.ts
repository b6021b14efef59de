/** The steady responses of an ensemble, as lines to plot. */

import { range } from "../../ir/matrix.ts";
import type { Ensemble, Origin } from "../../ir/model/model.ts";
import {
  activitiesAlong,
  activitiesAt,
  applyScale,
  decode,
  originFor,
  targetsAt,
} from "../../nef/decoding/responses.ts";
import { evaluationPoints } from "../../nef/decoding/sampling.ts";
import { cached } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { seedKey, uniformAt } from "../../support/random-stream.ts";

/** `values` has a row for each line, with a value for each `x`. */
export interface Curves {
  readonly x: readonly number[];
  readonly xLabel: string;
  readonly values: readonly (readonly number[])[];
  /** For a decoded function: what each line should be. */
  readonly targets?: readonly (readonly number[])[];
}

/** In units of the radius. */
const SWEEP = range(101).map((k) => (k - 50) / 50);

/**
 * At most `most` indices below `count`, in order: a random one from each of `most` equal ranges. A fixed stride would
 * alias with the regular pattern in which neurons are drawn, and could pick only neurons of one sort.
 */
export function stratifiedSample(count: number, most: number): number[] {
  const runs = Math.min(count, most);
  const key = seedKey(0);
  const startOf = (run: number): number => Math.floor((run * count) / runs);
  return range(runs).map((run) => startOf(run) + Math.floor(uniformAt(key, run) * (startOf(run + 1) - startOf(run))));
}

/**
 * Rates in hertz: against the value in one dimension, and along each neuron's own encoder in more.
 * @param neurons Numbered across all members.
 */
export function tuningCurves(ensemble: Ensemble, neurons: readonly number[]): Curves {
  const { members, dimensions, radius, path } = ensemble;
  if (members.length === 0) throw new UsageError(`"${path}" has no neurons`, "give it a mode other than direct");
  const values = neurons.map((neuron) => {
    const member = members[Math.floor(neuron / ensemble.neurons)];
    const n = neuron % ensemble.neurons;
    if (!member) throw new UsageError(`"${path}" has no neuron ${neuron}`, "neurons are numbered from 0");
    // One neuron at every point: its gain is spread over the sweep, and so are parameters that have several values.
    const direction = dimensions === 1 ? member.encoders[n] : 1;
    const swept = {
      ...member,
      gain: Float64Array.from(SWEEP, (x) => member.gain[n] * direction * x),
      bias: new Float64Array(SWEEP.length).fill(member.bias[n]),
      parameters: Object.fromEntries(
        Object.entries(member.parameters).map(([name, value]) => [name, typeof value === "number" ? value : value[n]]),
      ),
    };
    return [...activitiesAlong(ensemble, swept, 1).rates];
  });
  return dimensions === 1
    ? { x: SWEEP.map((x) => x * radius[0]), xLabel: "represented value", values }
    : { x: SWEEP, xLabel: "value along the encoder (radii)", values };
}

/** Members with points of their own share the first one's axis, and each shows its nearest point. */
const nearest = (points: Float64Array, x: number): number =>
  points.reduce((best, point, k) => (Math.abs(point - x) < Math.abs(points[best] - x) ? k : best), 0);

/** A table is known only at the ensemble's own points. */
function tabulated(ensemble: Ensemble, points: Float64Array): { rows: number[]; x: number[]; xLabel: string } {
  const rows = range(points.length / ensemble.dimensions);
  if (ensemble.dimensions > 1) return { rows: rows.slice(0, 200), x: rows.slice(0, 200), xLabel: "evaluation point" };
  rows.sort((a, b) => points[a] - points[b]);
  const some = stratifiedSample(rows.length, 200).map((k) => rows[k]);
  return { rows: some, x: some.map((row) => points[row] * ensemble.radius[0]), xLabel: "represented value" };
}

/**
 * What an origin decodes from steady rates, and what it should. In several dimensions the value runs along the
 * diagonal, on which a product of elements does not vanish as it does on an axis.
 * @param origin With its decoders, as `solveEnsembles` gives it.
 * @param outputs Numbered across all members.
 */
export function decodedCurves(ensemble: Ensemble, origin: Origin, outputs: readonly number[]): Curves {
  const { members, dimensions, radius, path } = ensemble;
  const scaled = applyScale(origin);
  const { decoders, size, table } = scaled;
  if (!decoders || origin.source || !(table ?? origin.function))
    throw new UsageError(
      `this origin of "${path}" does not decode a function of the value from rates`,
      "plot its value over time",
    );
  const own = (m: number): Float64Array => evaluationPoints(ensemble, members[m]);
  const diagonal = Float64Array.from(SWEEP.flatMap((x) => range(dimensions).map(() => x / Math.sqrt(dimensions))));
  const { rows, ...axis } = table
    ? tabulated(ensemble, own(0))
    : {
        rows: range(SWEEP.length),
        x: dimensions === 1 ? SWEEP.map((x) => x * radius[0]) : SWEEP,
        xLabel: dimensions === 1 ? "represented value" : "value along the diagonal (radii)",
      };
  const byMember = new Map<number, Float64Array[][]>();
  const lines = outputs.map((output) => {
    const m = Math.floor(output / size);
    if (!members[m]) throw new UsageError(`"${path}" has no output ${output}`, "outputs are numbered from 0");
    return cached(byMember, m, () => {
      const points = table ? own(m) : diagonal;
      const shown =
        table && dimensions === 1 && members[m].points ? rows.map((row) => nearest(points, own(0)[row])) : rows;
      const decoded = decode(activitiesAt(ensemble, members[m], points), decoders[m]);
      return [decoded, targetsAt(ensemble, originFor(scaled, m), points)].map((all) =>
        shown.map((row) => all.subarray(row * size, (row + 1) * size)),
      );
    }).map((all) => all.map((row) => row[output % size]));
  });
  return { ...axis, values: lines.map(([decoded]) => decoded), targets: lines.map(([, target]) => target) };
}
