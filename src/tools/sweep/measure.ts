/** One run of a sweep. */

import { rmSync } from "node:fs";
import { join } from "node:path";
import { compile } from "../../api/compiled-model.ts";
import { npzRecorder } from "../../io/npz/recorder.ts";
import { openSink } from "../../io/sink.ts";
import { DiskError } from "../../io/system-error.ts";
import { stepsIn } from "../../ir/signal.ts";
import { messageOf, SpecError, UsageError } from "../../support/diagnostics/errors.ts";
import { check } from "../check/check.ts";
import { requireUnchanged } from "./fingerprints.ts";
import { runAt, type SweepGrid } from "./grid.ts";
import { isMachineFailure } from "./machine-failure.ts";
import type { RunOutcome, SweepRunOptions } from "./types.ts";

async function keepProbes({ spec }: SweepGrid, options: SweepRunOptions, path: string): Promise<void> {
  const model = await compile(spec, options);
  const sink = openSink(path);
  try {
    const simulator = await model.start(options);
    try {
      const recorder = npzRecorder(sink, path, simulator.probes, model.dt, 0, stepsIn(model.time, model.dt));
      await simulator.stream(model.time, recorder.record).finally(recorder.finish);
      sink.keep();
    } finally {
      await simulator.close();
    }
  } finally {
    sink.discard();
  }
}

function reasonOf(error: unknown): string {
  if (!(error instanceof SpecError)) return messageOf(error);
  return error.diagnostics
    .filter(({ severity }) => severity === "error")
    .map(({ path, message }) => (path ? `${path}: ${message}` : message))
    .join("; ");
}

async function attempt(grid: SweepGrid, run: number, threads: number): Promise<RunOutcome> {
  const { params, seed, trial = grid.options.trial, probes } = runAt(grid, run);
  const options = { ...grid.options, set: { ...grid.options.set, ...params }, seed, trial, threads };
  const path = grid.keepProbes && join(grid.keepProbes, probes);
  try {
    const report = grid.columns.length > 0 ? await check(grid.spec, { ...options, lock: false }) : undefined;
    if (path) await keepProbes(grid, options, path);
    const values = grid.columns.map((column) => {
      const result = report?.checks.find(({ name }) => name === column.check);
      return `${result?.measures.find(({ measure }) => measure === column.measure)?.value ?? ""}`;
    });
    return { run, values, warnings: run % grid.seeds === 0 ? report?.warnings : undefined };
  } catch (error) {
    const outcome = { run, error: reasonOf(error) };
    if ((error instanceof UsageError || error instanceof DiskError) && !isMachineFailure(outcome)) throw error;
    // Probes from an earlier sweep would pass for this run's.
    if (path) rmSync(path, { force: true });
    return outcome;
  }
}

/** A `UsageError` or a `DiskError` that this throws is the fault of the whole sweep and not of this point. */
export async function measure(grid: SweepGrid, run: number, threads: number): Promise<RunOutcome> {
  requireUnchanged(grid.files);
  const outcome = await attempt(grid, run, threads);
  requireUnchanged(grid.files);
  return outcome;
}
