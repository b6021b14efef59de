import type { Worker } from "node:worker_threads";
import { RunError } from "../diagnostics/errors.ts";
import { WORD } from "../wasm/code.ts";
import { type Heap, importsOf } from "../wasm/memory.ts";
import { CONTROL, type Protocol, STOP } from "./control.ts";
import { acquireWorker, inNode, releaseWorker, type WorkerSetup } from "./workers.ts";

let tickets = 0;

/** In Node, compiling in the background would wait its turn behind V8's optimiser. A page may not compile at once. */
export const compileModule = async (code: Uint8Array<ArrayBuffer>): Promise<WebAssembly.Module> =>
  inNode() ? new WebAssembly.Module(code) : WebAssembly.compile(code);

/** One WASM module on one memory, run by the calling thread and any number of workers. */
export class Team<Exports = unknown> {
  private readonly workers: { worker: Worker; arrival: Promise<void>; leave(): void }[] = [];
  private failure?: RunError;

  private constructor(readonly exports: Protocol & Exports) {}

  /** Returns without waiting for the workers, which take part once they have started. */
  static async start<Exports>(
    code: Uint8Array<ArrayBuffer> | WebAssembly.Module,
    { memory, i32 }: Heap,
    threads: number,
    call?: (index: number, step: number) => void,
  ): Promise<Team<Exports>> {
    const module = code instanceof WebAssembly.Module ? code : await compileModule(code);
    const imports = importsOf(memory, call);
    const instance = inNode()
      ? new WebAssembly.Instance(module, imports)
      : await WebAssembly.instantiate(module, imports);
    i32[CONTROL.threads / WORD] = threads;
    const team = new Team(instance.exports as unknown as Protocol & Exports);
    for (let thread = 1; thread < threads; thread++)
      team.addWorker(await acquireWorker(), { module, memory, thread, ticket: tickets++ });
    return team;
  }

  private addWorker(worker: Worker, assignment: WorkerSetup): void {
    let settle = (): void => {};
    const arrival = new Promise<void>((resolve) => {
      settle = resolve;
    });
    const arrive = (ticket: number): void => {
      if (ticket === assignment.ticket) settle();
    };
    const fail = (cause: unknown): void => {
      const reason = cause instanceof Error ? cause.message : `exit code ${cause}`;
      this.failure ??= new RunError(`a worker thread died (${reason})`, "run again; --threads 1 uses no workers");
      settle();
    };
    // A team that is never closed must not keep the process alive.
    worker.on("message", arrive).on("error", fail).on("exit", fail).unref();
    worker.postMessage(assignment);
    const leave = () => worker.off("message", arrive).off("error", fail).off("exit", fail);
    this.workers.push({ worker, arrival, leave });
  }

  /** Resolves when every worker has started. */
  async whenStarted(): Promise<void> {
    for (const { worker, arrival } of this.workers) {
      worker.ref();
      await arrival;
      worker.unref();
    }
    this.check();
  }

  /** Throws if a worker is known to have died. */
  check(): void {
    if (this.failure) throw this.failure;
  }

  /** Starts a job on the workers. With none, does it at once. */
  post(kind: number, a: number, b: number): void {
    this.exports.post(kind, a, b);
  }

  /** Works on the posted job until it is done. */
  async join(): Promise<void> {
    if (!this.exports.join()) await this.waitForJob();
  }

  /** Waits for the job while yielding to the event loop, so that a worker's death is noticed and thrown. */
  async waitForJob(): Promise<void> {
    do {
      await new Promise((resolve) => setTimeout(resolve, 0));
      this.check();
    } while (!this.exports.wait());
  }

  close(): void {
    if (this.workers.length > 0) this.post(STOP, 0, 0);
    for (const { worker, leave } of this.workers.splice(0)) {
      leave();
      if (this.failure) void worker.terminate();
      else releaseWorker(worker);
    }
  }
}
