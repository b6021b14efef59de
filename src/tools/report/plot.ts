/** A run's probes as one SVG figure. */

import { Build, type CompileOptions } from "../../api/build.ts";
import type { Recorder } from "../../io/recorder.ts";
import type { Sink } from "../../io/sink.ts";
import { recordersOf } from "../../ir/plan/effects.ts";
import { samplesIn } from "../../runtime/engine.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { AxisRange } from "../charts/axes.ts";
import { LIGHT } from "../charts/palette.ts";
import { type Chart, drawChart } from "./chart.ts";
import { overlay, panelsOf } from "./panels.ts";
import { binsFor, quantitiesOf, Recording, SPIKE_COUNT } from "./recording.ts";
import { element, picture, tooltip } from "./svg.ts";

/** 180 mm, the width of a journal's page, at 96 pixels to the inch. The text is then 9 points. */
const WIDTH = 680;
const PLOT_HEIGHT = 150;
const GAP = 10;

function drawFigure(name: string, charts: readonly Chart[]): string {
  let height = GAP;
  const plots = charts.map((chart) => {
    const { markup, height: own } = drawChart(chart, WIDTH, PLOT_HEIGHT, LIGHT);
    const plot = element("g", { transform: `translate(0 ${height})` }, markup);
    height += own + GAP;
    return plot;
  });
  const markup = [tooltip(name), element("rect", { width: WIDTH, height, fill: LIGHT.background }), ...plots];
  const svg = picture({ width: WIDTH, height, markup: markup.join("\n") }, name, {
    xmlns: "http://www.w3.org/2000/svg",
  });
  return `<?xml version="1.0" encoding="UTF-8"?>\n${svg}\n`;
}

export const quantitiesOfSpec = async (spec: string, options: CompileOptions): Promise<Map<string, string>> =>
  quantitiesOf((await Build.read(spec, options)).model);

/** A plan knows only which probes count spikes, and which have named dimensions. */
export async function quantitiesOfFolder(folder: string, allowModules = false): Promise<Map<string, string>> {
  const { plan } = (await import("../../io/compiled.ts")).readCompiled(folder, allowModules);
  const recorders = recordersOf(plan);
  return new Map(
    plan.probes.flatMap((probe): [string, string][] => {
      if (probe.columns && !probe.ofRules) return [[probe.name, "similarity"]];
      if (!("recorder" in probe)) return [[probe.name, "weight"]];
      return recorders[probe.recorder].accumulate ? [[probe.name, SPIKE_COUNT]] : [];
    }),
  );
}

/** What a figure shows. */
export interface FigureOptions {
  /** In seconds of model time. The default is the whole run. */
  readonly from?: number;
  readonly to?: number;
  /** The probes of each panel, as names with commas between them. The default is a panel for each probe. */
  readonly panels?: readonly string[];
  /** The most bins for a line, which must be even. Fewer make a smaller file. */
  readonly bins?: number;
}

/** The part of a run from `start` to `end`, in seconds, that the figure shows. */
function timeRange({ from, to }: FigureOptions, start: number, end: number): AxisRange {
  const range = [Math.max(start, from ?? start), Math.min(end, to ?? end)] as const;
  if (range[0] < range[1]) return range;
  throw new UsageError(
    `--plot-from and --plot-to leave nothing of the run, which goes from ${brief(start)} to ${brief(end)} s`,
    "give times in seconds within the run, with --plot-from before --plot-to",
  );
}

/** @param steps The number of steps that the run will make. */
export function plotRecorder(
  sink: Pick<Sink, "write">,
  name: string,
  { probes, dt, steps: start }: Simulator,
  steps: number,
  quantities: ReadonlyMap<string, string>,
  options: FigureOptions = {},
): Recorder {
  const [from, to] = timeRange(options, start * dt, (start + steps) * dt);
  const panels = panelsOf(probes, options.panels);
  const shown = new Set(panels.flat());
  const bins = options.bins ?? binsFor([...shown]);
  const overlaid = new Set(panels.filter(({ length }) => length > 1).flat());
  // Spike counts that share a panel are lines, since a raster has no scale to share.
  const recordings = new Map(
    [...shown].map((probe) => [probe, new Recording(probe, quantities.get(probe.name), bins, !overlaid.has(probe))]),
  );
  /** Allows for the rounding of a sample's time. */
  const slack = 1e-6 * dt;
  let end = start;
  return {
    record({ after, steps, channels }) {
      channels.forEach(({ data, offset, stride, every }, k) => {
        const recording = recordings.get(probes[k]);
        const first = Math.floor(after / every) + 1;
        const samples = samplesIn(after, steps, every);
        for (let row = 0; recording && row < samples; row++) {
          const time = (first + row) * every * dt;
          if (time >= from - slack && time <= to + slack) recording.add(time, data, offset + row * stride);
        }
      });
      end = Math.max(end, after + steps);
    },
    finish() {
      // A run that failed ends early, perhaps before the range begins.
      const domain = [from, Math.min(to, Math.max(from + dt, end * dt))] as const;
      const charts = panels.map((panel) =>
        overlay(panel.map((probe) => (recordings.get(probe) as Recording).chart(domain))),
      );
      sink.write(Buffer.from(drawFigure(name, charts)));
    },
  };
}
