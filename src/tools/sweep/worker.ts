/** The program of a process that does runs, one at a time, as `pool.ts` asks. */

import { Worker } from "node:worker_threads";
import { DiskError } from "../../io/system-error.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { SMALL_WORKER } from "../../support/threads/workers.ts";
import type { SweepGrid } from "./grid.ts";
import { measure } from "./measure.ts";
import type { Reply, WorkerRequest } from "./pool.ts";

/** Ends this process once its parent is gone. It has a thread of its own, since a run may never yield. */
function watchParent(parent: number): void {
  setInterval(() => {
    try {
      if (process.ppid === parent && process.kill(parent, 0)) return;
    } catch {
      // There is no such process any more.
    }
    process.kill(process.pid, "SIGKILL");
  }, 200);
}

new Worker(`(${watchParent})(${Number(process.argv[2])})`, SMALL_WORKER).unref();
// Ctrl-C reaches the whole process group, and the parent decides what follows.
process.on("SIGINT", () => {});

const reply = (message: Reply) => process.send?.(message);
let grid: SweepGrid;
process.on("message", async (request: WorkerRequest) => {
  grid = request.grid ?? grid;
  // Without the channel's ref, a run whose promise never settles ends the process instead of hanging it.
  process.channel?.unref();
  try {
    reply(await measure(grid, request.run, request.threads));
  } catch (error) {
    if (!(error instanceof UsageError || error instanceof DiskError)) throw error;
    reply({ refusal: error.message, hint: error.hint, disk: error instanceof DiskError });
  }
  process.channel?.ref();
});
