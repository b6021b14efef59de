/** Measures the error that express mode imitates: the distortion of decoders, and the noise of spikes. */

import type { Expr } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import { stepsIn } from "../../ir/signal.ts";
import { knotsOf, withinRadius } from "../../nef/decoding/express.ts";
import { activitiesAt, decode, functionAt } from "../../nef/decoding/responses.ts";
import { polylineParameters } from "../../nef/polyline.ts";
import { ballPoints, normaliseRows } from "../../numerics/sampling/sphere.ts";
import type { Trace } from "../../runtime/samples.ts";
import { total } from "../../support/collections.ts";
import { subKey } from "../../support/random-stream.ts";
import { Editor, identityTerm, stridedSlice } from "../editor.ts";
import type { Context } from "../pass.ts";
import { withWatches } from "../probing.ts";

/** Spike noise is mostly fast, and little of it passes a synapse. It takes lags of about 24 ms to show how little. */
export const lagsAt = (dt: number): number => Math.min(240, Math.max(24, stepsIn(0.024, dt)));
/** Noise is measured at this many constant inputs in turn, after the ensemble has settled at each. */
const TEST_POINTS = 4;
const SETTLING_SECONDS = 0.2;
const MEASURING_SECONDS = 0.5;
const DIRECTIONS = 32;

export interface NoiseFit {
  readonly sd: number;
  readonly correlations: readonly number[];
}

function noiseStatistics(
  { data, dimensions }: Trace,
  output: number,
  settling: number,
  measuring: number,
  lags: number,
): NoiseFit {
  const sums = new Float64Array(lags + 1);
  const values = new Float64Array(measuring);
  for (let point = 0; point < TEST_POINTS; point++) {
    for (let k = 0; k < measuring; k++)
      values[k] = data[(point * (settling + measuring) + settling + k) * dimensions + output];
    const mean = values.reduce((sum, value) => sum + value) / measuring;
    // The taper keeps the strong fast noise from leaking, through the window's edges, into the weak slow noise.
    for (let k = 0; k < measuring; k++) values[k] = (values[k] - mean) * Math.sin((Math.PI * (k + 0.5)) / measuring);
    for (let lag = 0; lag <= lags; lag++)
      for (let k = lag; k < measuring; k++) sums[lag] += values[k] * values[k - lag];
  }
  return {
    sd: Math.sqrt((2 * sums[0]) / (TEST_POINTS * measuring)),
    correlations: [...sums.subarray(1)].map((sum) => sum / (sums[0] || 1)),
  };
}

/** Measures the noise of each output of each `fitted` express origin. The map's keys are the origins' `portName`s. */
export async function measureNoise(model: Model, context: Context): Promise<Map<string, NoiseFit[]>> {
  const { dt } = model.header;
  const settling = stepsIn(SETTLING_SECONDS, dt);
  const measuring = Math.max(stepsIn(MEASURING_SECONDS, dt), 10 * lagsAt(dt));
  const editor = new Editor({ ...model, objects: new Map(), connections: [] });
  const fitted = ensemblesOf(model).flatMap((ensemble) => {
    const origins = ensemble.origins
      .filter(({ express }) => express === "fitted")
      .map((origin) => ({ ...origin, express: undefined }));
    if (origins.length === 0) return [];
    const { path, label, place, dimensions, length, radius, key, mode } = ensemble;
    const points = ballPoints(subKey(key, "holds"), dimensions, TEST_POINTS);
    const size = length * dimensions;
    const values = new Float64Array(TEST_POINTS * size).map(
      (_, at) => radius[at % dimensions] * points[Math.floor(at / size) * dimensions + (at % dimensions)],
    );
    const times = Float64Array.from(range(TEST_POINTS), (point) => (point * (settling + measuring) + 1) * dt);
    const signal = { size, waveform: { kind: "table" as const, times, values } };
    const input = editor.add({ kind: "input", path: `${path}#hold`, label, place, signal });
    const spiking = editor.add({ ...ensemble, origins, mode: mode === "express" ? "spike" : mode });
    editor.link(ensemble, [identityTerm(input, size)], spiking);
    return origins.map((origin) => ({ ...identityTerm(portOf(path, origin.name), length * origin.size), every: 1 }));
  });
  const noises = new Map<string, NoiseFit[]>();
  if (fitted.length === 0) return noises;
  const traces = await context.simulate(withWatches(editor.done(), fitted), async (simulator) =>
    Object.values(await simulator.run(TEST_POINTS * (settling + measuring) * dt)),
  );
  for (const [k, { source }] of fitted.entries()) {
    const fits = range(traces[k].dimensions).map((output) =>
      noiseStatistics(traces[k], output, settling, measuring, lagsAt(dt)),
    );
    noises.set(portName(source), fits);
  }
  return noises;
}

/** The line decoded ≈ share · exact + offset that fits best. Where the function is not finite, the mean stands in. */
function regress(exact: readonly number[], decoded: readonly number[]): { share: number; offset: number } {
  const [meanExact, meanDecoded] = [exact, decoded].map((values) => total(values, (value) => value) / values.length);
  const spread = total(exact, (value) => (value - meanExact) ** 2);
  const together = total(range(exact.length), (k) => (exact[k] - meanExact) * decoded[k]);
  const share = spread > 1e-12 * exact.length * meanExact ** 2 ? together / spread : 0;
  const offset = meanDecoded - share * meanExact;
  return Number.isFinite(offset) ? { share, offset } : { share: 0, offset: meanDecoded };
}

/** The parameters of `fittedOutputs` for one member. */
export function fitDistortion(
  ensemble: Ensemble,
  { size, decoders }: Origin,
  exact: readonly Expr[],
  member: number,
): Record<string, number> {
  const { dimensions, members } = ensemble;
  const knots = knotsOf(dimensions);
  const directions =
    dimensions === 1
      ? [1]
      : [...normaliseRows(ballPoints(subKey(members[member].key, "directions"), dimensions, DIRECTIONS), dimensions)];
  const points = Float64Array.from(knots.flatMap((knot) => directions.map((element) => knot * element)));
  const ideal =
    dimensions === 1
      ? new Float64Array(knots.length * size)
      : functionAt(ensemble, withinRadius(exact, ensemble.radius), points);
  const decoded = decode(activitiesAt(ensemble, members[member], points), decoders?.[member] ?? new Float64Array(0));
  const perKnot = directions.length / dimensions;
  const parameters = range(size).map((output) => {
    const lines = knots.map((_, knot) => {
      const atKnot = (values: Float64Array): number[] =>
        stridedSlice(knot * perKnot * size + output, perKnot, size).map((at) => values[at]);
      return regress(atKnot(ideal), atKnot(decoded));
    });
    const polyline = (part: "offset" | "share") =>
      polylineParameters(
        `${part}${output}`,
        lines.map((line) => line[part]),
      );
    return { ...polyline("offset"), ...(dimensions > 1 && polyline("share")) };
  });
  return Object.assign({}, ...parameters);
}
