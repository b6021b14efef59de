/** A pool of Node's worker threads. A released worker is kept for a moment, since a run often follows a solve. */

import type { MessagePort, Worker } from "node:worker_threads";
import { UsageError } from "../diagnostics/errors.ts";
import { createLibraryMath } from "../wasm/library-math.ts";
import { allottedCores, threadsThatFit } from "./allowance.ts";
import { MOST_THREADS, type Protocol } from "./control.ts";

export interface WorkerSetup {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly thread: number;
  /** The worker sends this back when it is ready. */
  readonly ticket: number;
}

/** The worker's code. It is passed as source text, so a worker needs no file, however this code is bundled. */
function workerMain(port: MessagePort, makeMath: typeof createLibraryMath): void {
  port.on("message", ({ module, memory, thread, ticket }: WorkerSetup) => {
    const { exports } = new WebAssembly.Instance(module, { host: { memory, call() {} }, math: makeMath() });
    port.postMessage(ticket);
    (exports.serve as Protocol["serve"])(thread);
  });
}

const IDLE_MILLISECONDS = 5000;

/** Workers that wait a moment for more to do, and do not keep the process alive. */
export class IdleWorkers {
  private readonly timers = new Map<Worker, NodeJS.Timeout>();

  take(): Worker | undefined {
    for (const [worker, timer] of this.timers) {
      clearTimeout(timer);
      this.timers.delete(worker);
      return worker;
    }
    return undefined;
  }

  /** Has a new worker forgotten if it dies. */
  watch(worker: Worker): Worker {
    const forget = () => this.timers.delete(worker);
    return worker.on("error", forget).on("exit", forget);
  }

  release(worker: Worker): void {
    // A worker that has ended has no thread.
    if (worker.threadId < 0) return;
    const dismiss = () => this.timers.delete(worker) && worker.terminate();
    this.timers.set(worker, setTimeout(dismiss, IDLE_MILLISECONDS).unref());
  }
}

const idle = new IdleWorkers();

export const inNode = (): boolean => globalThis.process?.versions?.node !== undefined;

let allowance: { readonly byDefault: number; readonly most: number } | undefined;

/**
 * No more than the cores that this process may use, since further threads could only wait. A browser gets one.
 * The default also keeps to a CPU quota and to Slurm's allocation.
 */
export async function threadsToUse(requested = Number.MAX_SAFE_INTEGER): Promise<number> {
  if (!Number.isInteger(requested) || requested < 1) {
    throw new UsageError(
      `threads must be a whole number from 1 up, not ${requested}`,
      "leave it out to use every core",
    );
  }
  if (!inNode()) return 1;
  allowance ??= { byDefault: allottedCores(), most: Math.min(MOST_THREADS, threadsThatFit()) };
  const wanted = requested === Number.MAX_SAFE_INTEGER ? allowance.byDefault : requested;
  return Math.min(wanted, allowance.most, (await import("node:os")).availableParallelism());
}

/** For a worker that runs a few lines of source text. By default each would reserve 512 MB of addresses for its code. */
export const SMALL_WORKER = { eval: true, execArgv: [], resourceLimits: { codeRangeSizeMb: 16 } };

export async function acquireWorker(): Promise<Worker> {
  const waiting = idle.take();
  if (waiting) return waiting;
  const { Worker } = await import("node:worker_threads");
  const source = `(${workerMain})(require("node:worker_threads").parentPort,  ${createLibraryMath})`;
  return idle.watch(new Worker(source, SMALL_WORKER));
}

/** Starts a worker now, if none is idle, so that it is ready by the time it is needed. */
export async function prestartWorker(): Promise<void> {
  const worker = await acquireWorker();
  worker.unref();
  releaseWorker(worker);
}

export const releaseWorker = (worker: Worker): void => idle.release(worker);
