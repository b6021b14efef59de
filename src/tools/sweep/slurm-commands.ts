/** Calls Slurm's programs. They are started with lists of arguments, and never through a shell. */

import { spawn } from "node:child_process";
import { codeOf } from "../../io/system-error.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";

interface Answer {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

function call(program: string, args: readonly string[]): Promise<Answer> {
  // A user's defaults for these programs could hide the sweep's job.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SQUEUE|SCANCEL)_/.test(name)));
  return new Promise((resolve, reject) => {
    // Detached, so that Ctrl-C cannot end sbatch before it has told which job there is to cancel.
    const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    let stdout = "";
    let stderr = "";
    child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
    child.on("close", (code) => resolve({ ok: code === 0, stdout, stderr: stderr.trim() }));
    child.on("error", (error) => {
      const reason = codeOf(error) === "ENOENT" ? "it is not on the PATH" : error.message;
      reject(
        new UsageError(`cannot start ${program}: ${reason}`, "use --slurm on a machine that can submit Slurm jobs"),
      );
    });
  });
}

export function checkSbatchOptions(options: readonly string[]): void {
  for (const option of options) {
    if (!/^--?\w/.test(option))
      throw new UsageError(`"${option}" is not an option of sbatch`, "join each option to its value, as in --time=10");
    if (/^(-[aW]|--(array|wrap|wait|test-only)(=|$))/.test(option))
      throw new UsageError(`a sweep cannot pass ${option} to sbatch`, "leave it out; --jobs limits the array's size");
  }
}

export async function largestArray(): Promise<number> {
  const { ok, stdout, stderr } = await call("scontrol", ["show", "config"]);
  if (!ok) throw new RunError(`Slurm does not answer: ${stderr}`, "see whether sinfo works here");
  const limits = [...stdout.matchAll(/\b(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)/g)].map(([, size]) =>
    Number(size),
  );
  if (limits.includes(0))
    throw new UsageError("this cluster allows no job arrays", "run the sweep inside one job, without --slurm");
  return Math.min(...limits);
}

/** Gives the job as `ID` or `ID;CLUSTER`. */
export async function submit(args: readonly string[]): Promise<string> {
  const { ok, stdout, stderr } = await call("sbatch", ["--parsable", ...args]);
  const job = /^\d+(;\S+)?$/m.exec(stdout)?.[0];
  if (ok && job) return job;
  throw new UsageError(
    `sbatch refused the job: ${stderr || stdout.trim()}`,
    "change what --sbatch passes on, or lower --jobs",
  );
}

function parseJob(job: string): { id: string; cluster: string[] } {
  const [id, cluster] = job.split(";");
  return { id, cluster: cluster ? [`--clusters=${cluster}`] : [] };
}

/**
 * Whether any task of the job waits or runs, or else why Slurm cannot tell.
 * @param mark Part of the path of the job's script. Slurm may have given an old id to another job.
 */
export async function isQueued(job: string, mark: string): Promise<boolean | { stderr: string }> {
  const { id, cluster } = parseJob(job);
  const query = [...cluster, "--all", "--noheader", `--jobs=${id}`, "--format=%o"];
  const { ok, stdout, stderr } = await call("squeue", query);
  if (ok) return stdout.includes(mark);
  return /invalid job id/i.test(stderr) ? false : { stderr };
}

export async function cancel(job: string): Promise<void> {
  const { id, cluster } = parseJob(job);
  await call("scancel", [...cluster, id]);
}
