/** Does runs as Slurm job arrays, one after another, until none is missing or none gets done. */

import { messageOf, RunError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { backOff } from "./back-off.ts";
import { requireUnchanged } from "./fingerprints.ts";
import type { SweepGrid } from "./grid.ts";
import { endedTasks } from "./journal.ts";
import { isPassing } from "./machine-failure.ts";
import { Controller } from "./slurm-commands.ts";
import { describeState, hasEnded } from "./slurm-states.ts";
import { earlierSubmission, findJob, forgetSubmission, type Submission, submitBatch } from "./slurm-submit.ts";
import type { SweepOptions } from "./types.ts";

/** What the tasks have written so far. */
export interface Gathered {
  readonly missing: readonly number[];
  /** Whether each of those has a failure of the machine on record. */
  readonly explained: boolean;
  /** Whether the journal has a run whose probes are not to be seen. */
  readonly lacksProbes: boolean;
}

const USUAL_TASKS = 100;
const MOST_FAILED_ARRAYS = 3;
/** NFS keeps a folder's listing for up to 60 s by default. */
const LATENCY_SECONDS = 90;
/** The pause between polls doubles every four polls, and stops growing at 8 s. */
const pollPause = (polls: number, signal?: AbortSignal): Promise<void> => backOff(Math.min(polls / 4, 5), signal);

/** Moves the run at which each task stopped to the end, so that one that kills its task holds up no others. */
function suspectsLast(runs: readonly number[], tasks: number, missing: readonly number[]): number[] {
  const left = new Set(missing);
  const stops = new Map<number, number>();
  for (const [k, run] of runs.entries()) if (left.has(run) && !stops.has(k % tasks)) stops.set(k % tasks, run);
  const suspects = new Set(stops.values());
  return [...runs.filter((run) => left.has(run) && !suspects.has(run)), ...suspects];
}

class SlurmSweep {
  private readonly slurm: Controller;

  constructor(
    private readonly grid: SweepGrid,
    private readonly folder: string,
    private readonly gather: () => Gathered,
    private readonly options: SweepOptions,
  ) {
    this.slurm = new Controller(options);
  }

  /** A file server that is away is no reason to stop waiting. */
  private tolerating(look: () => boolean): boolean {
    try {
      return look();
    } catch (error) {
      if (!isPassing(error)) throw error;
      this.slurm.say(`still trying: ${messageOf(error)}`);
      return false;
    }
  }

  private async awaitEnd(job: string, batch: string): Promise<void> {
    const { signal } = this.options;
    const isDone = () => this.tolerating(() => this.gather().missing.length === 0);
    for (let polls = 0; !signal?.aborted; polls++) {
      const states = await this.slurm.states(job, batch, isDone);
      for (const text of states.flatMap((state) => describeState(state) ?? [])) this.slurm.say(`job ${job}: ${text}`);
      if (states.every(hasEnded)) return;
      isDone();
      await pollPause(polls, signal);
    }
  }

  /** A shared file system shows files late. A task that was killed outright leaves no last line, and costs the full wait. */
  private async awaitFiles({ batch, tasks }: Submission): Promise<void> {
    const { signal, latencyWait = LATENCY_SECONDS } = this.options;
    const hasAll = (): boolean => {
      const ended = endedTasks(this.folder, batch) >= tasks;
      const { missing, lacksProbes } = this.gather();
      return missing.length === 0 || (ended && !lacksProbes);
    };
    const due = performance.now() + 1000 * latencyWait;
    for (let polls = 0; !signal?.aborted && !this.tolerating(hasAll) && performance.now() < due; polls++) {
      this.slurm.say(`the job has ended; waiting up to ${latencyWait} s for its files to show`);
      await pollPause(polls, signal);
    }
  }

  /** Only the user's wish cancels a job. SIGTERM may come from a login node's limits or its shutdown. */
  private async follow(submission: Submission): Promise<void> {
    const { signal } = this.options;
    const { job, batch } = submission;
    if (job) await this.awaitEnd(job, batch);
    if (job && signal?.aborted) {
      if (signal.reason !== "SIGTERM" && (await this.slurm.cancel(job))) forgetSubmission(this.folder);
      else this.slurm.say(`job ${job} goes on: the same command picks it up, and scancel ends it`);
      return;
    }
    await this.awaitFiles(submission);
    if (!signal?.aborted) forgetSubmission(this.folder);
  }

  private async resume(): Promise<void> {
    const earlier = earlierSubmission(this.folder, this.grid);
    if (!earlier) return;
    const job = earlier.job ?? (await findJob(this.slurm, earlier));
    const states = job ? await this.slurm.states(job, earlier.batch) : [];
    // The id may be another job's by now, which must not be cancelled.
    const isLive = !states.every(hasEnded);
    if (isLive) this.slurm.say(`waiting for job ${job}, which was submitted earlier`);
    if (job) await this.follow({ ...earlier, job: isLive ? job : undefined });
  }

  async run(): Promise<void> {
    const { grid, folder, slurm, options } = this;
    const { jobs = USUAL_TASKS, signal, onNotice } = options;
    await this.resume();
    let runs = this.gather().missing;
    for (let arrays = 0, failures = 0; runs.length > 0 && !signal?.aborted; arrays++) {
      requireUnchanged(grid.files);
      const tasks = Math.min(jobs, runs.length, await slurm.largestArray());
      const submission = await submitBatch(slurm, { grid, runs, tasks }, folder, options);
      if (!submission) return;
      const what =
        arrays === 0 ? `submitted ${count(runs.length, "run")}` : `resubmitted ${count(runs.length, "lost run")}`;
      const name = submission.job ? `job ${submission.job}` : "a job that has left the queue";
      onNotice?.(`${what} as ${name}, an array of ${count(submission.tasks, "task")}`);
      await this.follow(submission);
      const { missing, explained } = this.gather();
      failures = missing.length < runs.length ? 0 : failures + 1;
      runs = suspectsLast(runs, submission.tasks, missing);
      if (signal?.aborted || (failures === MOST_FAILED_ARRAYS && explained)) return;
      if (failures === MOST_FAILED_ARRAYS)
        throw new RunError(
          `${MOST_FAILED_ARRAYS} job arrays in a row finished none of the ${count(runs.length, "missing run")}`,
          `read the logs in ${folder}; the nodes must see that folder, the spec, nefc and Node, and have the time and memory for a run; the same command does only the missing runs`,
        );
      if (failures > 0) await backOff(failures, signal);
    }
  }
}

/** @param gather Takes in what the tasks have written. */
export function runOnSlurm(
  grid: SweepGrid,
  folder: string,
  gather: () => Gathered,
  options: SweepOptions,
): Promise<void> {
  return new SlurmSweep(grid, folder, gather, options).run();
}
