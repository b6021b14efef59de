/** The program of one task of a Slurm array. Its argument is the file of a `SlurmBatch`. */

import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { threadsToUse } from "../../support/threads/workers.ts";
import { journalWriter, readJournal } from "./journal.ts";
import { runInPool } from "./pool.ts";
import type { SlurmBatch } from "./slurm.ts";

export async function main(): Promise<void> {
  const file = process.argv[2];
  const { SLURM_ARRAY_TASK_ID, SLURM_CPUS_PER_TASK = 1 } = process.env;
  const stop = new AbortController();
  process.on("SIGTERM", () => stop.abort()).on("SIGINT", () => stop.abort());
  try {
    const { grid, runs, tasks }: SlurmBatch = JSON.parse(readFileSync(file, "utf8"));
    const own = runs.filter((_, k) => k % tasks === Number(SLURM_ARRAY_TASK_ID));
    // A task that Slurm has requeued has done some of its runs already.
    const done = new Set(process.env.SLURM_RESTART_COUNT ? readJournal(dirname(file)).map(({ run }) => run) : []);
    const remaining = own.filter((run) => !done.has(run));
    const cores = await threadsToUse(Number(SLURM_CPUS_PER_TASK));
    await runInPool(grid, remaining, { cores, signal: stop.signal, record: journalWriter(dirname(file)) });
  } catch (error) {
    process.stderr.write(`${error}\n`);
    process.exitCode = 1;
  }
}
