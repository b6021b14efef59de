import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { onTestFinished, vi } from "vitest";
import { cli } from "../../helpers/files.ts";

export const CHANNEL = `
seed: 5
time: 0.1
params: { N: 20, tau: 0.01 }
inputs: { wave: 0.8*sin(2*pi*t) }
ensembles: { a: { neurons: N }, b: { neurons: 30 } }
connections:
  - { pre: wave, post: a }
  - { pre: a, post: b, synapse: tau }
probes: { out: b }
checks:
  tracks: { probe: out, rmse: 0.5 }
`;

/** With N = 30, the module spins while there is a file `hold`, and kills its process if there is a file `die`. */
export const GATED = {
  "spec.yaml": `${CHANNEL.replace("probes: { out: b }", "probes: { out: b, gate: gate }").replace("connections:", "connections:\n  - { pre: wave, post: gate }")}nodes: { gate: { module: ./gate.mjs, dimensions: 1, outputs: 1, with: { n: N } } }\n`,
  "gate.mjs": `
import { appendFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import "./helper.mjs";
export default ({ params: { n } }) => {
  appendFileSync("started", n + "\\n");
  if (n === 30 && existsSync("die")) process.kill(process.pid, "SIGKILL");
  if (n === 30 && existsSync("hold")) {
    writeFileSync("held" + process.pid, JSON.stringify({ pid: process.pid, job: process.env.SLURM_ARRAY_JOB_ID, task: process.env.SLURM_ARRAY_TASK_ID }));
    renameSync("held" + process.pid, "held");
    while (existsSync("hold")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  }
  return { step: () => [0] };
};`,
  "helper.mjs": "",
};

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 25 });

/** Starts nefc in a process group of its own, as a shell does. */
export function start({ folder }, args, env = process.env) {
  const child = spawn(process.execPath, [cli, ...args], { cwd: folder, env, detached: true });
  onTestFinished(() => void child.kill("SIGKILL"));
  let stderr = "";
  child.stdout.resume();
  child.stderr.on("data", (text) => (stderr += text));
  const ended = new Promise((resolve) => child.on("close", (status) => resolve({ status, stderr })));
  return { child, ended, said: () => stderr };
}

/** Waits for a run to reach the gate, and tells whose it is. */
export async function held({ path, read }) {
  await until(() => existsSync(path("held")));
  return JSON.parse(read("held"));
}
