/** Chooses what records a run. The code of each format is loaded only when it is needed. */

import { extname } from "node:path";
import type { Recorder } from "../../io/recorder.ts";
import type { Sink } from "../../io/sink.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { isA } from "../paths.ts";

export type MakeRecorder = (sink: Sink, path: string, simulator: Simulator, steps: number) => Recorder;

export async function probeWriter(pattern: string, flags: Flags): Promise<MakeRecorder> {
  if (pattern === "-" && flags.json)
    throw new UsageError("--json and -o - both want standard output", "write the probes to a file");
  const extension = extname(pattern).toLowerCase();
  if (extension === ".npz") {
    const { npzRecorder } = await import("../../io/npz/recorder.ts");
    return (sink, path, { probes, dt, steps: after }, steps) => npzRecorder(sink, path, probes, dt, after, steps);
  }
  if (extension === ".csv" || pattern === "-" || isA("isCharacterDevice", pattern) || isA("isFIFO", pattern)) {
    const { csvRecorder } = await import("../../io/csv/recorder.ts");
    return (sink, _, { probes, dt }) => csvRecorder(sink, probes, dt);
  }
  throw new UsageError(
    `cannot tell the format of ${pattern}`,
    "end its name in .csv or .npz, or give - for standard output",
  );
}

export interface PlotFlags {
  readonly plot?: string;
  readonly plotFrom?: number;
  readonly plotTo?: number;
  readonly plotProbes?: readonly string[];
}

export function checkPlotFlags({ plot, plotFrom, plotTo, plotProbes }: PlotFlags): void {
  if (plot === undefined) {
    if ((plotFrom ?? plotTo ?? plotProbes) !== undefined)
      throw new UsageError("--plot-from, --plot-to and --plot-probes need a figure to draw", "add --plot FILE.svg");
  } else if (extname(plot).toLowerCase() !== ".svg")
    throw new UsageError(`--plot draws SVG, so it cannot write ${plot}`, "end the name in .svg");
}

export async function plotter(source: string, flags: Flags & PlotFlags, name: string): Promise<MakeRecorder> {
  const { plotRecorder, quantitiesOfFolder, quantitiesOfSpec } = await import("../../tools/report/plot.ts");
  const quantities = await (isA("isDirectory", source)
    ? quantitiesOfFolder(source, flags.allowModules)
    : quantitiesOfSpec(source, optionsOf(flags)));
  const options = { from: flags.plotFrom, to: flags.plotTo, panels: flags.plotProbes };
  return (sink, _, simulator, steps) => plotRecorder(sink, name, simulator, steps, quantities, options);
}
