/** What a report says of ensembles: their curves, and the errors of their decoders. */

import { range } from "../../ir/matrix.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { isGenerated } from "../../ir/model/names.ts";
import { ensemblesOf, portName, portOf, portsRead } from "../../ir/model/ports.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { type Curves, decodedCurves, stratifiedSample, tuningCurves } from "../charts/curves.ts";
import { functionOf, hasStaticError, STATIC_ERROR_SAMPLES, staticError } from "../inspect/static-error.ts";
import type { Chart } from "./chart.ts";

const MOST_FEATURED = 6;
const MOST_CURVES = 30;
const MOST_ORIGINS = 4;
const MOST_OUTPUTS = 8;

/** The ensembles that get plots: those asked for, or else the first few, with probed ones before the rest. */
export function featuredIn(model: Model, asked?: readonly string[]): Ensemble[] {
  const all = new Map(ensemblesOf(model).flatMap((each) => (each.mode === "direct" ? [] : [[each.path, each]])));
  const probed = model.connections.flatMap(({ observes, terms }) =>
    observes ? terms.map(({ source }) => source.object) : [],
  );
  const paths =
    asked ?? [...new Set([...probed, ...all.keys()])].filter((path) => all.has(path)).slice(0, MOST_FEATURED);
  return [...new Set(paths)].map((path) => {
    const ensemble = all.get(path);
    if (ensemble) return ensemble;
    throw new UsageError(`--ensemble ${path} names no ensemble with neurons`, suggest(path, all.keys(), "ensembles"));
  });
}

/** Drops each `value` origin that nothing reads, if its ensemble has other origins: it need not decode well. */
export function withoutUnreadValues(solved: readonly Ensemble[], { connections }: Model): Ensemble[] {
  const read = portsRead(connections);
  return solved.map((ensemble) => {
    const others = ensemble.origins.filter(({ name }) => name !== VALUE);
    return others.length === 0 || read.get(ensemble.path)?.has(VALUE) ? ensemble : { ...ensemble, origins: others };
  });
}

const axisOf = ({ x, xLabel }: Curves) => ({ xLabel, domain: [x[0], x[x.length - 1]] as const });

export function curveCharts(ensemble: Ensemble): Chart[] {
  const neurons = ensemble.length * ensemble.neurons;
  const tuning = tuningCurves(ensemble, stratifiedSample(neurons, MOST_CURVES));
  const decoded = ensemble.origins
    .filter(hasStaticError)
    .slice(0, MOST_ORIGINS)
    .map((origin): Chart => {
      // Plot only member 0, since the members of an array would lie on top of each other.
      const outputs = origin.size;
      const curves = decodedCurves(ensemble, origin, range(Math.min(outputs, MOST_OUTPUTS)));
      const { x, values, targets = [] } = curves;
      const part = values.length < outputs && `${values.length} of ${count(outputs, "output")}`;
      const nameOf = (k: number): string => (outputs > 1 ? `[${k}]` : "decoded");
      return {
        ...axisOf(curves),
        title: `Decoded ${origin.name === VALUE || isGenerated(origin.name) ? functionOf(origin) : origin.name}`,
        note: [ensemble.length > 1 && "member 0", part].filter(Boolean).join(", "),
        yLabel: "decoded value",
        lines: values.map((y, k) => ({ x, y, name: nameOf(k), reference: { x, y: targets[k] } })),
        referenceName: "target",
      };
    });
  const note = `${tuning.values.length} of ${count(neurons, "neuron")}`;
  const lines = tuning.values.map((y) => ({ x: tuning.x, y }));
  return [{ ...axisOf(tuning), title: "Tuning curves", note, yLabel: "rate (Hz)", lines }, ...decoded];
}

export interface DecoderError {
  readonly origin: string;
  readonly function: string;
  readonly neurons: number;
  readonly rmse: number;
  readonly maxError: number;
}

/** Sorted with the largest error first, and errors that are not finite before all others. */
export function decoderErrors(solved: readonly Ensemble[]): DecoderError[] {
  const errors = solved.flatMap((ensemble) =>
    ensemble.origins.filter(hasStaticError).map((origin) => {
      const { rmse, maxError } = staticError(ensemble, origin, STATIC_ERROR_SAMPLES);
      const name = isGenerated(origin.name) ? ensemble.path : portName(portOf(ensemble.path, origin.name));
      const neurons = ensemble.length * ensemble.neurons;
      return { origin: name, function: functionOf(origin), neurons, rmse, maxError };
    }),
  );
  const rank = ({ rmse }: DecoderError): number => (Number.isFinite(rmse) ? rmse : Number.MAX_VALUE);
  return errors.sort((a, b) => rank(b) - rank(a));
}
