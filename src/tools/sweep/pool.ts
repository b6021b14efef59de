/** Does runs in child processes, so that one that crashes or runs out of memory takes no others with it. */

import { type ChildProcess, fork } from "node:child_process";
import { packagePath } from "../../io/read.ts";
import { DiskError } from "../../io/system-error.ts";
import { range } from "../../ir/matrix.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { nodeFlags } from "../../support/threads/allowance.ts";
import { backOff } from "./back-off.ts";
import type { SweepGrid } from "./grid.ts";
import { isMachineFailure, isPassing } from "./machine-failure.ts";
import type { RunOutcome } from "./types.ts";

export interface WorkerRequest {
  /** Only the first request has it. */
  readonly grid?: SweepGrid;
  readonly run: number;
  readonly threads: number;
}

export type Reply = RunOutcome | { readonly refusal: string; readonly hint: string; readonly disk: boolean };

class Runner {
  private readonly child: ChildProcess;
  private readonly ended: Promise<{ death: string } | Error>;
  private hasGrid = false;

  constructor(private readonly grid: SweepGrid) {
    // What a module prints goes to standard error, and cannot spoil the output of --json.
    this.child = fork(packagePath("dist/sweep-worker.js"), [`${process.pid}`], {
      cwd: grid.directory,
      execArgv: nodeFlags(),
      serialization: "advanced",
      stdio: ["ignore", 2, 2, "ipc"],
    });
    this.ended = new Promise((resolve) => {
      this.child.on("error", resolve);
      this.child.on("exit", (code, signal) => resolve({ death: signal ?? `exit code ${code}` }));
    });
  }

  ask(run: number, threads: number): Promise<Reply | { death: string } | Error> {
    const request: WorkerRequest = { grid: this.hasGrid ? undefined : this.grid, run, threads };
    this.hasGrid = true;
    return new Promise((resolve) => {
      this.ended.then(resolve);
      this.child.once("message", (reply) => resolve(reply as Reply));
      // A message fails only if the process has gone, which `ended` tells.
      this.child.send?.(request, () => {});
    });
  }

  async end(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.ended;
  }
}

const TRIES = 3;

export interface PoolOptions {
  readonly cores: number;
  readonly jobs?: number;
  /** How often to try a run that the machine fails. Each failure is recorded. */
  readonly tries?: number;
  readonly signal?: AbortSignal;
  record(outcome: RunOutcome): void;
}

/** Gives the runs that the machine failed. */
async function tryEach(grid: SweepGrid, runs: readonly number[], options: PoolOptions): Promise<number[]> {
  const { cores, jobs = cores, signal, record } = options;
  const workers = Math.min(jobs, cores, runs.length);
  const threads = Math.floor(cores / workers);
  const runners: (Runner | undefined)[] = [];
  const failures: unknown[] = [];
  const lost: number[] = [];
  const stopped = () => signal?.aborted || failures.length > 0;
  const endAll = (): void => {
    for (const runner of runners) void runner?.end();
  };
  const retire = async (worker: number): Promise<void> => {
    await runners[worker]?.end();
    runners[worker] = undefined;
  };

  async function perform(worker: number, run: number): Promise<void> {
    runners[worker] ??= new Runner(grid);
    const reply = await runners[worker].ask(run, threads);
    if (reply instanceof Error && !isPassing(reply))
      throw new RunError(`cannot start a process: ${reply.message}`, "run fewer at once, with --jobs");
    if ("refusal" in reply) throw new (reply.disk ? DiskError : UsageError)(reply.refusal, reply.hint);
    const outcome =
      "run" in reply
        ? reply
        : { run, error: `the run's process died (${"death" in reply ? reply.death : reply.message})` };
    const isLost = isMachineFailure(outcome);
    // Neither a module's state nor a lost device must pass from one run to the next.
    if (isLost || grid.options.allowModules) await retire(worker);
    if (isLost && stopped()) return;
    if (isLost) lost.push(run);
    record(outcome);
  }

  let next = 0;
  signal?.addEventListener("abort", endAll);
  await Promise.all(
    range(workers).map(async (worker) => {
      try {
        while (next < runs.length && !stopped()) await perform(worker, runs[next++]);
      } catch (error) {
        failures.push(error);
        endAll();
      }
      await retire(worker);
    }),
  );
  signal?.removeEventListener("abort", endAll);
  if (failures.length > 0) throw failures[0];
  return lost;
}

/** Every child process has ended by the time this returns or throws. */
export async function runInPool(grid: SweepGrid, runs: readonly number[], options: PoolOptions): Promise<void> {
  const { cores, jobs = cores, tries = TRIES, signal } = options;
  let left = await tryEach(grid, runs, options);
  for (let tried = 1; tried < tries && left.length > 0; tried++) {
    await backOff(tried, signal);
    // Memory may be short, so fewer run at once, and each has the machine to itself for its last try.
    const fewer = tried + 1 === tries ? 1 : Math.ceil(Math.min(jobs, cores) / 2);
    left = await tryEach(grid, left, { ...options, jobs: fewer });
  }
}
