import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { NO_GUARD_REGIONS } from "../../src/support/threads/allowance.ts";

test.runIf(process.platform === "linux")("under ulimit -v, a thread of a check listens for its seeds", () => {
  const thread = `const { parentPort, workerData } = require("node:worker_threads");
require(workerData).launch("check-worker.cjs").then(() => parentPort.postMessage(parentPort.listenerCount("message")));`;
  const program = `const { Worker } = require("node:worker_threads");
const [, source, workerData] = process.argv;
new Worker(source, { eval: true, execArgv: [], workerData }).on("message", (listeners) => {
  console.log(String(listeners));
  process.exit();
});`;
  const node = [process.execPath, NO_GUARD_REGIONS, "-e", program, thread, resolve("dist/launch.cjs")];
  const { stdout } = spawnSync("sh", ["-c", 'ulimit -v 8000000 && exec "$@"', "sh", ...node], { encoding: "utf8" });
  expect(stdout).toBe("1\n");
});
