/** Worker threads that measure whole seeds beside the calling thread. They are kept a moment, for the next spec. */

import { totalmem } from "node:os";
import { MessageChannel, type MessagePort, SHARE_ENV, Worker } from "node:worker_threads";
import type { SpecTexts } from "../../api/open-spec.ts";
import { packagePath } from "../../io/read.ts";
import { range } from "../../ir/matrix.ts";
import { IdleWorkers } from "../../support/threads/workers.ts";
import { type Claims, measureClaimed, type SeedOutcome } from "./claims.ts";
import type { SeedErrors, SeedJob } from "./measure.ts";

export interface SeedRequest extends Omit<SeedJob, "opened"> {
  readonly texts: SpecTexts;
  readonly claims: Claims;
  /** The worker sends each `SeedOutcome` here. */
  readonly port: MessagePort;
}

const idle = new IdleWorkers();

/** How many more models fit in half the memory, if each needs all that this process has so far. */
function roomForModels(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Math.floor(memory / 2 / (1024 * process.resourceUsage().maxRSS)) - 1;
}

/** Gives nothing if no worker can start, or if the spec or an option cannot be copied to one. */
function employ(request: SeedRequest): Worker | undefined {
  let worker: Worker | undefined;
  try {
    worker =
      idle.take() ?? idle.watch(new Worker(packagePath("dist/check-worker.js"), { execArgv: [], env: SHARE_ENV }));
    worker.unref();
    worker.postMessage(request, [request.port]);
    return worker;
  } catch {
    if (worker) idle.release(worker);
    return undefined;
  }
}

/** Gives the errors of each seed. It leaves out those that failed, and may leave out any if a worker dies. */
export async function spreadSeeds(
  { opened, ...given }: SeedJob,
  { from, count }: Omit<Claims, "taken">,
  mostWorkers: number,
  cores: number,
): Promise<Map<number, SeedErrors | undefined>> {
  const outcomes = new Map<number, SeedErrors | undefined>();
  const workers = Math.min(mostWorkers, roomForModels());
  if (workers < 1) return outcomes;
  const job = { ...given, options: { ...given.options, threads: Math.max(1, Math.floor(cores / (workers + 1))) } };
  const claims = { from, count, taken: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)) };

  let reported = 0;
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const record = ([seed, errors]: SeedOutcome): void => {
    outcomes.set(seed, errors);
    if (++reported === count) finish();
  };
  const dismissals = range(workers).map(() => {
    const { port1, port2 } = new MessageChannel();
    const worker = employ({ ...job, texts: opened.texts, claims, port: port2 });
    port1.on("message", record);
    // A worker that dies has taken its seed with it.
    worker?.on("exit", finish);
    return (): void => {
      port1.close();
      if (worker) idle.release(worker.off("exit", finish));
    };
  });
  await measureClaimed({ ...job, opened }, claims, record);
  await finished;
  for (const dismiss of dismissals) dismiss();
  return outcomes;
}
