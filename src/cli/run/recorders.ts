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

export async function plotter(source: string, flags: Flags, name: string): Promise<MakeRecorder> {
  const { plotRecorder, quantitiesOfFolder, quantitiesOfSpec } = await import("../../tools/report/plot.ts");
  const quantities = await (isA("isDirectory", source)
    ? quantitiesOfFolder(source, flags.allowModules)
    : quantitiesOfSpec(source, optionsOf(flags)));
  return (sink, _, simulator) => plotRecorder(sink, name, simulator, quantities);
}
