/** Does runs as Slurm job arrays, one after another, until none is missing. */

import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../io/read.ts";
import { writeFiles } from "../../io/sink.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { requireUnchanged } from "./fingerprints.ts";
import type { SweepGrid } from "./grid.ts";
import { cancel, isQueued, largestArray, submit } from "./slurm-commands.ts";
import type { SweepOptions } from "./types.ts";

/** The work of one array. Task k does every `tasks`-th run from the k-th on. */
export interface SlurmBatch {
  readonly grid: SweepGrid;
  readonly runs: readonly number[];
  readonly tasks: number;
}

/** The batch script. Paths come as arguments, so the shell never parses them. */
const SCRIPT = '#!/bin/sh\nexec "$@"\n';
const USUAL_TASKS = 100;
const MOST_FAILED_ARRAYS = 3;
/** At the longest pause, this allows Slurm's controller about five minutes without an answer. */
const UNANSWERED_POLLS = 30;
const PAUSE_MILLISECONDS = { first: 250, longest: 10_000 };

const save = (path: string, text: string): void =>
  writeFiles(new Map([[path, (sink) => sink.write(Buffer.from(text))]]));

/** Slurm fills in `%` patterns, unless the name holds a backslash. */
const logsIn = (folder: string): string =>
  folder.includes("\\")
    ? join(folder.replaceAll("\\", "\\\\"), "tasks.log")
    : join(folder.replaceAll("%", "%%"), "%A_%a.log");

function submitBatch(batch: SlurmBatch, folder: string, sbatch: readonly string[]): Promise<string> {
  const script = join(folder, "task.sh");
  const file = join(folder, `${randomUUID()}.json`);
  save(script, SCRIPT);
  save(file, JSON.stringify(batch));
  return submit([
    "--job-name=nefc-sweep",
    `--output=${logsIn(folder)}`,
    "--open-mode=append",
    ...sbatch,
    `--array=0-${batch.tasks - 1}`,
    script,
    process.execPath,
    packagePath("dist/sweep-task.js"),
    file,
  ]);
}

/** Waits for the job to end. If the sweep stops first, so does the job. */
async function follow(job: string, key: string, gather: () => unknown, signal?: AbortSignal): Promise<void> {
  let queued = true;
  let unanswered = 0;
  try {
    for (let pause = PAUSE_MILLISECONDS.first; !signal?.aborted; pause *= 1.2) {
      const answer = await isQueued(job, key);
      queued = answer !== false;
      if (!queued) return;
      unanswered = typeof answer === "object" ? unanswered + 1 : 0;
      if (typeof answer === "object" && unanswered > UNANSWERED_POLLS)
        throw new RunError(`Slurm does not answer: ${answer.stderr}`, "run the sweep again once it does");
      gather();
      await sleep(Math.min(pause, PAUSE_MILLISECONDS.longest), undefined, { signal }).catch(() => {});
    }
  } finally {
    if (queued) await cancel(job);
  }
}

/** @param gather Takes in what the tasks have written, and gives the runs that are still missing. */
export async function runOnSlurm(
  grid: SweepGrid,
  folder: string,
  gather: () => number[],
  options: SweepOptions,
): Promise<void> {
  const { jobs = USUAL_TASKS, sbatch = [], signal, onNotice } = options;
  const mostTasks = Math.min(jobs, await largestArray());
  const jobFile = join(folder, "job");
  // A sweep that was killed outright has left its job running.
  const earlier = existsSync(jobFile) && readFileSync(jobFile, "utf8");
  if (earlier && (await isQueued(earlier, grid.key))) {
    onNotice?.(`waiting for job ${earlier}, which was submitted earlier`);
    await follow(earlier, grid.key, gather, signal);
  }

  let runs = gather();
  for (let arrays = 0, failures = 0; runs.length > 0 && !signal?.aborted; arrays++) {
    requireUnchanged(grid.files);
    if (failures === MOST_FAILED_ARRAYS)
      throw new RunError(
        `${MOST_FAILED_ARRAYS} job arrays in a row finished none of the ${count(runs.length, "missing run")}`,
        `read the logs in ${folder}; the nodes must see that folder, the spec, nefc and Node, and have the time and memory for a run`,
      );
    const tasks = Math.min(mostTasks, runs.length);
    const job = await submitBatch({ grid, runs, tasks }, folder, sbatch);
    save(jobFile, job);
    const what =
      arrays === 0 ? `submitted ${count(runs.length, "run")}` : `resubmitted ${count(runs.length, "lost run")}`;
    onNotice?.(`${what} as job ${job}, an array of ${count(tasks, "task")}`);
    await follow(job, grid.key, gather, signal);
    const left = gather();
    failures = left.length < runs.length ? 0 : failures + 1;
    runs = left;
  }
}
