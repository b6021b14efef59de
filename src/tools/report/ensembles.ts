/** What a report says of ensembles: their curves, and the errors of their decoders. */

import { range } from "../../ir/matrix.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { isGenerated } from "../../ir/model/names.ts";
import { ensemblesOf, portName, portOf, portsRead } from "../../ir/model/ports.ts";
import { describeTarget } from "../../ir/print.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { type Curves, decodedCurves, spread, tuningCurves } from "../charts/curves.ts";
import { staticError } from "../inspect/static-error.ts";
import type { Chart } from "./chart.ts";

const MOST_FEATURED = 6;
const MOST_CURVES = 30;
const MOST_ORIGINS = 4;
const MOST_OUTPUTS = 8;
/** As in `nefc inspect`, so that the two agree. */
const SAMPLES = 500;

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

/** An ensemble that is there for other functions need not decode its value well, so that is left out unless it is read. */
export function withoutIdleValues(solved: readonly Ensemble[], { connections }: Model): Ensemble[] {
  const read = portsRead(connections);
  return solved.map((ensemble) => {
    const others = ensemble.origins.filter(({ name }) => name !== VALUE);
    return others.length === 0 || read.get(ensemble.path)?.has(VALUE) ? ensemble : { ...ensemble, origins: others };
  });
}

const comparable = ({ origins }: Ensemble): Origin[] =>
  origins.filter((origin) => origin.decoders && !origin.source && (origin.function ?? origin.table));

const functionOf = (origin: Origin): string => (origin.name === VALUE ? "x" : describeTarget(origin));
const axisOf = ({ x, xLabel }: Curves): Pick<Chart, "xLabel" | "domain"> => ({
  xLabel,
  domain: [x[0], x[x.length - 1]],
});

export function curveCharts(ensemble: Ensemble): Chart[] {
  const neurons = ensemble.length * ensemble.neurons;
  const tuning = tuningCurves(ensemble, spread(neurons, MOST_CURVES));
  const decoded = comparable(ensemble)
    .slice(0, MOST_ORIGINS)
    .map((origin): Chart => {
      // The members of an array would lie on top of each other.
      const outputs = origin.size;
      const curves = decodedCurves(ensemble, origin, range(Math.min(outputs, MOST_OUTPUTS)));
      const { x, values, targets = [] } = curves;
      return {
        ...axisOf(curves),
        title: `Decoded ${origin.name === VALUE || isGenerated(origin.name) ? functionOf(origin) : origin.name}`,
        note: [
          ensemble.length > 1 && "member 0",
          values.length < outputs && `${values.length} of ${count(outputs, "output")}`,
        ]
          .filter(Boolean)
          .join(", "),
        yLabel: "decoded value",
        lines: values.map((y, k) => ({
          x,
          y,
          name: outputs > 1 ? `[${k}]` : "decoded",
          reference: { x, y: targets[k] },
        })),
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

/** The largest first, and before those any that is not a number. */
export function decoderErrors(solved: readonly Ensemble[]): DecoderError[] {
  const errors = solved.flatMap((ensemble) =>
    comparable(ensemble).map((origin) => {
      const { rmse, maxError } = staticError(ensemble, origin, SAMPLES);
      const name = isGenerated(origin.name) ? ensemble.path : portName(portOf(ensemble.path, origin.name));
      return {
        origin: name,
        function: functionOf(origin),
        neurons: ensemble.length * ensemble.neurons,
        rmse,
        maxError,
      };
    }),
  );
  const rank = ({ rmse }: DecoderError): number => (Number.isFinite(rmse) ? rmse : Number.MAX_VALUE);
  return errors.sort((a, b) => rank(b) - rank(a));
}
