/** The program of one task of a Slurm array. Its argument is the file of a `SlurmBatch`. */

import { existsSync, readFileSync } from "node:fs";
import { dirname, parse } from "node:path";
import { threadsToUse } from "../../support/threads/workers.ts";
import { backOff, retrying } from "./back-off.ts";
import { failureLine } from "./grid.ts";
import { journalWriter, readJournal } from "./journal.ts";
import { isMachineFailure } from "./machine-failure.ts";
import { runInPool } from "./pool.ts";
import type { SlurmBatch } from "./slurm-submit.ts";
import type { RunOutcome } from "./types.ts";

/** The pauses between this many looks add up to 92 s, in which NFS shows a new file. */
const LOOKS = 9;
/** Further tries are left to the next array, which may get another node. */
const TRIES = 2;

async function runTask(file: string, signal: AbortSignal): Promise<void> {
  const { SLURM_ARRAY_TASK_ID, SLURM_CPUS_PER_TASK = 1, SLURM_RESTART_COUNT } = process.env;
  const task = Number(SLURM_ARRAY_TASK_ID);
  for (let looks = 0; looks < LOOKS && !existsSync(file); looks++) await backOff(looks, signal);
  const { grid, runs, tasks }: SlurmBatch = JSON.parse(retrying(() => readFileSync(file, "utf8")));
  // A task that Slurm has requeued has done some of its runs already.
  const earlier = SLURM_RESTART_COUNT ? readJournal(dirname(file)) : [];
  const done = new Set(earlier.filter((outcome) => !isMachineFailure(outcome)).map(({ run }) => run));
  const remaining = runs.filter((run, k) => k % tasks === task && !done.has(run));
  const append = journalWriter(dirname(file));
  const record = (outcome: RunOutcome): void => {
    if (isMachineFailure(outcome)) process.stderr.write(failureLine(grid, outcome));
    append(outcome);
  };
  try {
    const cores = await threadsToUse(Number(SLURM_CPUS_PER_TASK));
    await runInPool(grid, remaining, { cores, tries: TRIES, signal, record });
  } finally {
    append({ batch: parse(file).name, task });
  }
}

export async function main(): Promise<void> {
  const stop = new AbortController();
  process.on("SIGTERM", () => stop.abort()).on("SIGINT", () => stop.abort());
  try {
    await runTask(process.argv[2], stop.signal);
  } catch (error) {
    process.stderr.write(`${error}\n`);
    process.exitCode = 1;
  }
}
