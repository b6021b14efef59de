/** A run's probes as one SVG figure. */

import { Build, type CompileOptions } from "../../api/build.ts";
import type { Recorder } from "../../io/recorder.ts";
import type { Sink } from "../../io/sink.ts";
import { recordersOf } from "../../ir/plan/effects.ts";
import { samplesIn } from "../../runtime/engine.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { LIGHT } from "../charts/palette.ts";
import { type Chart, drawChart } from "./chart.ts";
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
      if (probe.columns) return [[probe.name, "similarity"]];
      if (!("recorder" in probe)) return [[probe.name, "weight"]];
      return recorders[probe.recorder].accumulate ? [[probe.name, SPIKE_COUNT]] : [];
    }),
  );
}

export function plotRecorder(
  sink: Sink,
  name: string,
  { probes, dt, steps: start }: Simulator,
  quantities: ReadonlyMap<string, string>,
): Recorder {
  const bins = binsFor(probes);
  const recordings = probes.map((probe) => new Recording(probe, quantities.get(probe.name), bins));
  let end = start + 1;
  return {
    record({ after, steps, channels }) {
      channels.forEach(({ data, offset, stride, every }, k) => {
        const first = Math.floor(after / every) + 1;
        const samples = samplesIn(after, steps, every);
        for (let row = 0; row < samples; row++)
          recordings[k].add((first + row) * every * dt, data, offset + row * stride);
      });
      end = Math.max(end, after + steps);
    },
    finish() {
      const charts = recordings.map((recording) => recording.chart([start * dt, end * dt]));
      sink.write(Buffer.from(drawFigure(name, charts)));
    },
  };
}
