/** Runs a sweep, or resumes it, and gives its report. */

import type { SpecSource } from "../../api/build.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { threadsToUse } from "../../support/threads/workers.ts";
import { buildGrid } from "./build-grid.ts";
import { requireCount, sizeOf } from "./grid.ts";
import { journalWriter } from "./journal.ts";
import { isMachineFailure } from "./machine-failure.ts";
import { runInPool } from "./pool.ts";
import { Results } from "./results.ts";
import { type Gathered, runOnSlurm } from "./slurm.ts";
import { checkSbatchOptions } from "./slurm-commands.ts";
import { prepareProbes, SweepFiles, tidyProbes } from "./store.ts";
import type { RunOutcome, SweepOptions, SweepReport } from "./types.ts";

function checkOptions({ jobs, slurm, sbatch = [], latencyWait, output }: SweepOptions): void {
  requireCount("jobs", jobs);
  checkSbatchOptions(sbatch);
  if (sbatch.length > 0 && !slurm) throw new UsageError("options for sbatch are for a sweep on Slurm", "add --slurm");
  if (latencyWait !== undefined && !slurm)
    throw new UsageError("a wait for late files is for a sweep on Slurm", "add --slurm");
  if (latencyWait !== undefined && !(Number.isFinite(latencyWait) && latencyWait >= 0))
    throw new UsageError(`the wait for late files must be 0 s or more, not ${latencyWait}`, "give one such as 90");
  if (slurm && output === undefined)
    throw new UsageError("a sweep on Slurm needs an output", "give a CSV file in a folder that the nodes share");
}

/** Does `work` at most once a second, and for at most a twentieth of the time. */
function throttled(work: () => void): () => void {
  let due = 0;
  return () => {
    const start = performance.now();
    if (start < due) return;
    work();
    due = start + Math.max(1000, 20 * (performance.now() - start));
  };
}

export async function runSweep(spec: SpecSource, options: SweepOptions): Promise<SweepReport> {
  const { output, jobs, signal, onProgress, onNotice } = options;
  checkOptions(options);
  const cores = await threadsToUse(options.threads);
  const grid = await buildGrid(spec, options);
  prepareProbes(grid);
  const store = output === undefined ? undefined : new SweepFiles(grid, output);
  const results = new Results(grid);
  const total = sizeOf(grid);
  for (const outcome of store?.read().outcomes ?? []) results.add(outcome);
  const resumed = results.size;
  if (resumed > 0) onNotice?.(`resuming: ${resumed} of ${count(total, "run")} are done`);
  else if (store?.hasOtherSweeps)
    onNotice?.(`starting anew: the unfinished sweep in ${store.parts} had another spec, other files or other flags`);
  onProgress?.(resumed, total);

  const writeCsv = () => results.size > 0 && store?.writeCsv(results.csv());
  const refreshCsv = throttled(writeCsv);
  const take = (outcomes: readonly RunOutcome[]): void => {
    const before = results.size;
    for (const outcome of outcomes) results.add(outcome);
    if (results.size === before) return;
    refreshCsv();
    onProgress?.(results.size, total);
  };
  try {
    if (store && options.slurm) {
      const gather = (): Gathered => {
        const { outcomes, lacksProbes } = store.read();
        take(outcomes);
        const missing = results.missing();
        return { missing, explained: results.lost().length === missing.length, lacksProbes };
      };
      await runOnSlurm(grid, store.folder, gather, options);
    } else {
      const append = store && journalWriter(store.folder);
      const record = (outcome: RunOutcome): void => {
        append?.(outcome);
        if (isMachineFailure(outcome)) store?.log(outcome);
        take([outcome]);
      };
      await runInPool(grid, results.missing(), { cores, jobs, signal, record });
    }
  } finally {
    writeCsv();
    // A job that goes on is still writing its probes.
    if (!options.slurm || results.size === total) tidyProbes(grid);
    if (store && (results.size === total || store.isEmpty)) store.remove();
  }
  const lost = results.lost();
  return {
    complete: results.size === total,
    total,
    resumed,
    checks: results.checks,
    rows: results.rows(),
    lost,
    ...(store && lost.length > 0 && { logs: store.folder }),
    points: results.points(),
    warnings: results.warnings(),
  };
}
