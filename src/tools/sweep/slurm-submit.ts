/** Gets one job array into Slurm's queue, once, and keeps a note from which a later sweep finds it. */

import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../io/read.ts";
import { writeFiles } from "../../io/sink.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { backOff, retrying } from "./back-off.ts";
import type { SweepGrid } from "./grid.ts";
import { type Controller, clustersIn } from "./slurm-commands.ts";
import type { SweepOptions } from "./types.ts";

/** The work of one array. Task k does every `tasks`-th run from the k-th on. */
export interface SlurmBatch {
  readonly grid: SweepGrid;
  readonly runs: readonly number[];
  readonly tasks: number;
}

export interface Submission {
  /** Part of the path of the job's script, by which the job is known. Slurm may give an old id to another job. */
  readonly batch: string;
  readonly tasks: number;
  /** `ID` or `ID;CLUSTER`, once Slurm has told it. */
  readonly job?: string;
  /** Where to look for it until then. */
  readonly clusters?: string;
}

/** The batch script. Paths come as arguments, so the shell never parses them. */
const SCRIPT = '#!/bin/sh\nexec "$@"\n';
const MOST_UNANSWERED = 5;
/** A busy controller may answer a query before it gets to an earlier request. */
const LOOKS = 4;

const save = (path: string, text: string): void =>
  retrying(() => writeFiles(new Map([[path, (sink) => sink.write(Buffer.from(text))]])));

const notePath = (folder: string): string => join(folder, "job");

export const forgetSubmission = (folder: string): void => retrying(() => rmSync(notePath(folder), { force: true }));

/** What a sweep that was stopped has left with Slurm. */
export function earlierSubmission(folder: string, { key }: SweepGrid): Submission | undefined {
  if (!existsSync(notePath(folder))) return undefined;
  const note = retrying(() => readFileSync(notePath(folder), "utf8"));
  // Release 0.1.0 noted only the job, and its tasks do not mark their end.
  return note.startsWith("{") ? JSON.parse(note) : { batch: key, tasks: Number.POSITIVE_INFINITY, job: note };
}

/** Slurm fills in `%` patterns, unless the name holds a backslash. */
const logsIn = (folder: string): string =>
  folder.includes("\\")
    ? join(folder.replaceAll("\\", "\\\\"), "tasks.log")
    : join(folder.replaceAll("%", "%%"), "%A_%a.log");

function writeBatch(work: SlurmBatch, batch: string, folder: string, sbatch: readonly string[]): string[] {
  const script = join(folder, `${batch}.sh`);
  const file = join(folder, `${batch}.json`);
  save(script, SCRIPT);
  save(file, JSON.stringify(work));
  return [
    "--job-name=nefc-sweep",
    `--output=${logsIn(folder)}`,
    "--open-mode=append",
    ...sbatch,
    `--array=0-${work.tasks - 1}`,
    script,
    process.execPath,
    packagePath("dist/sweep-task.js"),
    file,
  ];
}

/** Looks in the queue for a job whose id is not known. */
export async function findJob(slurm: Controller, { batch, clusters }: Submission): Promise<string | undefined> {
  for (let looks = 1; ; looks++) {
    const job = await slurm.find(batch, clusters);
    if (job || looks === LOOKS) return job;
    await backOff(looks, slurm.signal);
  }
}

/** The array gets fewer tasks if a limit on submitted jobs demands it. Gives nothing if the sweep is stopped first. */
export async function submitBatch(
  slurm: Controller,
  work: SlurmBatch,
  folder: string,
  { sbatch = [], signal }: SweepOptions,
): Promise<Submission | undefined> {
  // Every try has the same name, so a job that turns up late is still found.
  const batch = randomUUID();
  let { tasks } = work;
  for (let unanswered = 0, waits = 0; !signal?.aborted; ) {
    const submission = { batch, tasks, clusters: clustersIn(sbatch) };
    const args = writeBatch({ ...work, tasks }, batch, folder, sbatch);
    // Noted first, since this process may not live to hear the answer.
    save(notePath(folder), JSON.stringify(submission));
    const answer = await slurm.submit(args);
    if (answer.kind === "unanswered") slurm.say(`sbatch gave no answer, so looking for the job: ${answer.said}`);
    if (answer.kind === "accepted" || answer.kind === "unanswered") {
      const job = answer.job ?? (await findJob(slurm, submission));
      if (job || answer.kind === "accepted") {
        save(notePath(folder), JSON.stringify({ ...submission, job }));
        return { ...submission, job };
      }
      if (++unanswered === MOST_UNANSWERED)
        throw new RunError(`sbatch does not answer: ${answer.said}`, "run the sweep again once it does");
      await backOff(unanswered, signal);
      continue;
    }
    forgetSubmission(folder);
    if (answer.kind !== "refused" && tasks > 1) {
      slurm.say(`an array of ${count(tasks, "task")} is over a limit of Slurm's, so trying half as many`);
      tasks = Math.ceil(tasks / 2);
    } else if (answer.kind === "too many jobs") {
      slurm.say(`waiting until Slurm's limit on submitted jobs leaves room: ${answer.said}`);
      await backOff(++waits, signal);
      // There may be room for more than one task by now.
      tasks = work.tasks;
    } else
      throw new UsageError(`sbatch refused the job: ${answer.said}`, "change what --sbatch passes on, or lower --jobs");
  }
  return undefined;
}
