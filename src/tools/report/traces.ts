/** Runs a model beside its ideal, for the plots of a report. */

import type { Build } from "../../api/build.ts";
import { saturationWarnings } from "../../api/saturation.ts";
import type { StartOptions } from "../../backends/options.ts";
import { SPIKES } from "../../ir/model/connection.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { dynamicsOf, portOf } from "../../ir/model/ports.ts";
import { stepsIn } from "../../ir/signal.ts";
import { selectElements } from "../../passes/editor.ts";
import { addProbes, type TemporaryProbe } from "../../passes/probing.ts";
import type { Trace } from "../../runtime/samples.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { type Diagnostic, RunError, SpecError } from "../../support/diagnostics/errors.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { stratifiedSample } from "../charts/curves.ts";
import { idealModel, startModel, stepsForValues } from "../inspect/experiments.ts";
import { Tally } from "../inspect/tally.ts";
import type { Chart } from "./chart.ts";
import { binsFor, quantitiesOf, Recording } from "./recording.ts";
import { LARGE, sensitiveProbes } from "./sensitivity.ts";

const VALUES_AT_ONCE = 1 << 18;
/** Single spikes can be told apart in a raster of this many neurons and steps. */
const RASTER_NEURONS = 30;
const RASTER_STEPS = 1000;

const rasterName = (path: string): string => `raster#${path}`;
const rasterNeurons = ({ length, neurons }: Ensemble): number[] => stratifiedSample(length * neurons, RASTER_NEURONS);

function rasterProbe(ensemble: Ensemble): TemporaryProbe {
  const chosen = rasterNeurons(ensemble);
  const terms = [selectElements(portOf(ensemble.path, SPIKES), chosen)];
  return { name: rasterName(ensemble.path), size: chosen.length, every: 1, accumulate: true, terms };
}

function record(recording: Recording, { time, data, dimensions }: Trace, until = Number.POSITIVE_INFINITY): void {
  for (let row = 0; row < time.length && time[row] <= until; row++) recording.add(time[row], data, row * dimensions);
}

/** @param gap For a sensitive probe, how far a nudge moves its ideal. */
const distanceNote = (rmse: number, gap?: number): string =>
  gap === undefined
    ? `RMSE against the ideal: ${brief(rmse, 3)}`
    : `sensitive to its start: ${brief(rmse, 3)} RMS from the ideal, which a nudge alone moves by ${brief(gap, 3)}`;

/** A nudged ideal may diverge. The report then shows the plain RMSE. */
function noVerdict(error: unknown): undefined {
  if (!(error instanceof RunError || error instanceof SpecError)) throw error;
}

export interface Traces {
  readonly probes: readonly Chart[];
  /** By the ensemble's path. */
  readonly rasters: ReadonlyMap<string, Chart>;
  /** Why the ideal is missing or ends early. */
  readonly idealFailure?: string;
  /** The probes whose ideal parts from a nudged ideal. */
  readonly sensitive: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

/** @param featured The ensembles that get a raster, if they spike. */
export async function recordTraces(
  build: Build,
  featured: readonly Ensemble[],
  options: StartOptions,
): Promise<Traces> {
  const { model } = build;
  const { dt, time, name } = model.header;
  const steps = stepsIn(time, dt);
  const spiking = featured.filter((each) => each.mode === "spike" && dynamicsOf(each).output === "spikes");
  const declared = [...model.objects.values()].filter((object) => object.kind === "probe");
  const watched = addProbes(await build.fitted(), spiking.map(rasterProbe));

  let ideal: Simulator | undefined;
  let idealFailure: string | undefined;
  // An ideal model may diverge where neurons saturate, and the report is still of use.
  const tryIdeal = async <T>(work: () => Promise<T> | undefined): Promise<T | undefined> => {
    try {
      return idealFailure === undefined ? await work() : undefined;
    } catch (error) {
      if (!(error instanceof RunError || error instanceof SpecError)) throw error;
      idealFailure = error instanceof SpecError ? error.diagnostics[0].message : error.message;
      return undefined;
    }
  };

  const real = await startModel(build, watched, options);
  try {
    const compared = new Set(declared.flatMap(({ name, noIdeal }) => (noIdeal ? [] : [name])));
    if (compared.size > 0) ideal = await tryIdeal(() => startModel(build, idealModel(model, compared), options));
    const bins = binsFor(real.probes);
    const quantities = quantitiesOf(watched);
    const recordingsOf = (simulator?: Simulator): Map<string, Recording> =>
      new Map(simulator?.probes.map((probe) => [probe.name, new Recording(probe, quantities.get(probe.name), bins)]));
    const recordings = recordingsOf(real);
    const references = recordingsOf(ideal);
    const errors = new Map([...references.keys()].map((probe) => [probe, new Tally()]));
    const sizes = new Map([...references.keys()].map((probe) => [probe, new Tally()]));
    const rasterNames = new Set(spiking.map(({ path }) => rasterName(path)));
    const rasterEnd = Math.min(steps, RASTER_STEPS) * dt;

    const chunk = stepsForValues(real, VALUES_AT_ONCE);
    const needed = declared.length > 0 ? steps : Math.min(steps, RASTER_STEPS);
    while (real.steps < needed) {
      const seconds = Math.min(chunk, needed - real.steps) * dt;
      const traces = await real.run(seconds);
      const exact = await tryIdeal(() => ideal?.run(seconds));
      for (const [probe, recording] of recordings)
        record(recording, traces[probe], rasterNames.has(probe) ? rasterEnd + dt / 2 : undefined);
      if (!exact) continue;
      for (const [probe, recording] of references) {
        record(recording, exact[probe]);
        const tally = errors.get(probe);
        const { data } = traces[probe];
        const { data: expected } = exact[probe];
        const size = sizes.get(probe);
        for (let k = 0; k < data.length; k++) {
          tally?.add(data[k] - expected[k]);
          size?.add(expected[k]);
        }
      }
    }

    // Only a probe that is far from its ideal is worth two more runs.
    const far = [...errors]
      .map(([probe, { rmse }]) => [probe, rmse] as const)
      .filter(([probe, rmse]) => rmse > LARGE * (sizes.get(probe)?.rmse ?? 0));
    const gaps =
      far.length > 0 && !idealFailure
        ? await sensitiveProbes(build, new Map(far), options).catch(noVerdict)
        : undefined;

    const chartOf = (probe: string, end: number): Chart =>
      (recordings.get(probe) as Recording).chart([0, end], references.get(probe));
    const probes = declared.map(({ name: probe, noIdeal }) => {
      const chart = chartOf(probe, steps * dt);
      const rmse = errors.get(probe)?.rmse;
      const against = rmse !== undefined && !idealFailure && distanceNote(rmse, gaps?.get(probe));
      return { ...chart, note: chart.note ?? (against || (noIdeal && `no ideal: it ${noIdeal}`)) };
    });
    const rasters = spiking.map((ensemble): [string, Chart] => {
      const chart = chartOf(rasterName(ensemble.path), rasterEnd);
      const neurons = rasterNeurons(ensemble);
      const span = steps > RASTER_STEPS ? `, first ${brief(rasterEnd)} s` : "";
      const note = `${neurons.length} of ${count(ensemble.length * ensemble.neurons, "neuron")}${span}`;
      const raster = chart.raster?.map(({ times }, row) => ({ neuron: neurons[row], times }));
      return [ensemble.path, { ...chart, title: "Spikes", note, raster }];
    });
    const warnings = saturationWarnings(real.saturation, model, name);
    return { probes, rasters: new Map(rasters), idealFailure, sensitive: [...(gaps?.keys() ?? [])], warnings };
  } finally {
    await real.close();
    await ideal?.close();
  }
}
