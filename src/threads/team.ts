import type { Worker } from "node:worker_threads";
import { RunError } from "../ir/errors.ts";
import { libraryMath } from "../ir/scalar.ts";
import { createProtocol, type Protocol, protocolBytes, type Task } from "./protocol.ts";
import { type Assignment, hireWorker, releaseWorker } from "./workers.ts";

/** How long the leader blocks before it lets its event loop tell it of a dead worker. */
const PATIENCE_MILLISECONDS = 50;

let tickets = 0;

/** One WASM module on one memory, run by the calling thread and any number of workers. */
export class Team {
  private readonly protocol?: Protocol;
  private readonly helpers: { worker: Worker; arrival: Promise<void>; leave(): void }[] = [];
  private failure?: RunError;

  private constructor(
    readonly task: Task,
    shared?: SharedArrayBuffer,
    readonly threads = 1,
  ) {
    if (shared) this.protocol = createProtocol(shared, threads, task);
  }

  /** Workers join in as they come up. */
  static async start(code: Uint8Array<ArrayBuffer>, memory: WebAssembly.Memory, threads: number): Promise<Team> {
    const { module, instance } = await WebAssembly.instantiate(code, { host: { memory }, math: libraryMath });
    const task = instance.exports.task as Task;
    if (threads === 1) return new Team(task);
    const shared = new SharedArrayBuffer(protocolBytes(threads));
    const team = new Team(task, shared, threads);
    for (let thread = 1; thread < threads; thread++) {
      team.enlist(await hireWorker(), { module, memory, shared, threads, thread, ticket: tickets++ });
    }
    return team;
  }

  private enlist(worker: Worker, assignment: Assignment): void {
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
    this.helpers.push({ worker, arrival, leave });
  }

  /** Resolves when every worker has come up. */
  async assembled(): Promise<void> {
    for (const { worker, arrival } of this.helpers) {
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
    if (this.protocol) this.protocol.post(kind, a, b);
    else this.task(kind, a, b, 0, 1, 0);
  }

  /** Works on the posted job. It gives a promise to await only if a worker is slow, since most jobs take microseconds. */
  join(): Promise<void> | undefined {
    if (!this.protocol) return undefined;
    this.protocol.lead();
    return this.protocol.wait(PATIENCE_MILLISECONDS) ? undefined : this.outwait(this.protocol);
  }

  private async outwait(protocol: Protocol): Promise<void> {
    do {
      await new Promise((resolve) => setTimeout(resolve, 0));
      this.check();
    } while (!protocol.wait(PATIENCE_MILLISECONDS));
  }

  close(): void {
    if (this.helpers.length > 0) this.protocol?.stop();
    for (const { worker, leave } of this.helpers.splice(0)) {
      leave();
      if (this.failure) void worker.terminate();
      else releaseWorker(worker);
    }
  }
}
