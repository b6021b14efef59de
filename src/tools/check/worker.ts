/** The program of a thread that measures seeds, as `pool.ts` asks. */

import { parentPort } from "node:worker_threads";
import { reopenSpec } from "../../api/open-spec.ts";
import { measureClaimed } from "./claims.ts";
import type { SeedRequest } from "./pool.ts";

parentPort?.on("message", async ({ texts, claims, port, ...job }: SeedRequest) => {
  await measureClaimed({ ...job, opened: await reopenSpec(texts) }, claims, (outcome) => port.postMessage(outcome));
  port.close();
});
