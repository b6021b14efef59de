/** Does runs in child processes, so that one that crashes or runs out of memory costs only its own row. */

import { type ChildProcess, fork } from "node:child_process";
import { packagePath } from "../../io/read.ts";
import { DiskError } from "../../io/system-error.ts";
import { range } from "../../ir/matrix.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { nodeFlags } from "../../support/threads/allowance.ts";
import type { SweepGrid } from "./grid.ts";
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

/** A process may be killed from outside, so its run gets a second try. */
const TRIES = 2;

export interface PoolOptions {
  readonly cores: number;
  readonly jobs?: number;
  readonly signal?: AbortSignal;
  record(outcome: RunOutcome): void;
}

/** Every child process has ended by the time this returns or throws. */
export async function runInPool(grid: SweepGrid, runs: readonly number[], options: PoolOptions): Promise<void> {
  const { cores, jobs = cores, signal, record } = options;
  const workers = Math.min(jobs, cores, runs.length);
  const threads = Math.floor(cores / workers);
  const runners: (Runner | undefined)[] = [];
  const failures: unknown[] = [];
  const stopped = () => signal?.aborted || failures.length > 0;
  const endAll = (): void => {
    for (const runner of runners) void runner?.end();
  };
  const retire = async (worker: number): Promise<void> => {
    await runners[worker]?.end();
    runners[worker] = undefined;
  };

  async function perform(worker: number, run: number): Promise<void> {
    for (let tries = 1; !stopped(); tries++) {
      runners[worker] ??= new Runner(grid);
      const reply = await runners[worker].ask(run, threads);
      if (reply instanceof Error)
        throw new RunError(`cannot start a process: ${reply.message}`, "run fewer at once, with --jobs");
      if ("refusal" in reply) throw new (reply.disk ? DiskError : UsageError)(reply.refusal, reply.hint);
      // A module may keep state, which must not pass from one run to the next.
      if ("death" in reply || grid.options.allowModules) await retire(worker);
      if (!("death" in reply)) return record(reply);
      if (tries === TRIES && !stopped()) return record({ run, error: `the run's process died (${reply.death})` });
    }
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
}
