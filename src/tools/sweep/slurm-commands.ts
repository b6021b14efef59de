/** Calls Slurm's programs. They are started with lists of arguments, and never through a shell. */

import { spawn } from "node:child_process";
import { codeOf } from "../../io/system-error.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { backOff } from "./back-off.ts";
import type { TaskState } from "./slurm-states.ts";
import type { SweepOptions } from "./types.ts";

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

/** The clusters to which these options send a job, if not the local one. */
export const clustersIn = (options: readonly string[]): string | undefined =>
  options.flatMap((option) => /^(?:-M|--clusters?=)(.+)/.exec(option)?.[1] ?? []).at(-1) ?? process.env.SBATCH_CLUSTERS;

const onClusters = (clusters?: string): string[] => (clusters ? [`--clusters=${clusters}`] : []);

export interface SbatchAnswer {
  /** "Over a limit" is an accounting limit that Slurm does not name. "Unanswered" may well have been accepted. */
  readonly kind: "accepted" | "unanswered" | "too many jobs" | "over a limit" | "refused";
  /** `ID` or `ID;CLUSTER`. */
  readonly job?: string;
  readonly said: string;
}

const NO_ANSWER =
  /timed out|unable to contact|connect(ion)? (failure|refused|reset)|communication|zero bytes|temporarily|try again|standby/i;
const PATIENCE_MILLISECONDS = 6 * 3600_000;
const QUEUE = ["--all", "--states=all", "--format=%F|%T|%r|%o"];

function kindOf({ ok, stderr }: Answer): SbatchAnswer["kind"] {
  if (ok) return "accepted";
  if (/(Max|Grp)Submit/.test(stderr)) return "too many jobs";
  if (/job submit limit/.test(stderr) && !/\b(QOS|Assoc)\w/.test(stderr)) return "over a limit";
  // An sbatch that was killed says nothing.
  return stderr === "" || NO_ANSWER.test(stderr) ? "unanswered" : "refused";
}

/** Slurm's controller, which may be busy or away for a while. */
export class Controller {
  readonly signal?: AbortSignal;
  private readonly told = new Set<string>();
  private largest?: number;

  constructor(private readonly options: Pick<SweepOptions, "signal" | "onNotice">) {
    this.signal = options.signal;
  }

  /** Gives each notice once, however often a poll meets its cause. */
  say(notice: string): void {
    const line = notice.replaceAll("\n", "; ");
    if (!this.told.has(line)) this.options.onNotice?.(line);
    this.told.add(line);
  }

  /** Asks until there is an answer, or the sweep stops, or `isFinal` accepts a failure. */
  private async ask(program: string, args: readonly string[], isFinal = (_: Answer) => false): Promise<Answer> {
    const due = performance.now() + PATIENCE_MILLISECONDS;
    for (let tries = 0; ; tries++) {
      const answer = await call(program, args);
      if (answer.ok || this.signal?.aborted || isFinal(answer)) return answer;
      if (performance.now() > due)
        throw new RunError(
          `Slurm does not answer: ${answer.stderr}`,
          "run the sweep again once it does; a job that was submitted goes on, and is picked up",
        );
      this.say(`Slurm does not answer, still trying: ${answer.stderr}`);
      await backOff(tries, this.signal);
    }
  }

  async largestArray(): Promise<number> {
    if (this.largest) return this.largest;
    const { ok, stdout, stderr } = await this.ask("scontrol", ["show", "config"], (no) => !NO_ANSWER.test(no.stderr));
    if (!ok && !this.signal?.aborted)
      throw new RunError(`Slurm does not answer: ${stderr}`, "see whether sinfo works here");
    const limits = [...stdout.matchAll(/\b(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)/g)].map(([, size]) =>
      Number(size),
    );
    if (limits.includes(0))
      throw new UsageError("this cluster allows no job arrays", "run the sweep inside one job, without --slurm");
    this.largest = Math.min(...limits);
    return this.largest;
  }

  async submit(args: readonly string[]): Promise<SbatchAnswer> {
    // --quiet would hide the id, and nothing else that sbatch prints is shown anyway.
    const answer = await call("sbatch", ["--parsable", ...args.filter((arg) => !["-Q", "--quiet"].includes(arg))]);
    const job = /^\d+(;\S+)?$/m.exec(answer.stdout)?.[0];
    return { kind: job ? "accepted" : kindOf(answer), job, said: answer.stderr || answer.stdout.trim() };
  }

  /** The user's job whose script has `mark` in its path, even if it has just ended. */
  async find(mark: string, clusters?: string): Promise<string | undefined> {
    const { stdout } = await this.ask("squeue", [...onClusters(clusters), `--user=${process.getuid?.()}`, ...QUEUE]);
    let cluster = "";
    for (const line of stdout.split("\n")) {
      if (line.startsWith("CLUSTER: ")) cluster = `;${line.split(" ")[1]}`;
      else if (line.includes(mark) && /^\d+\|/.test(line)) return `${Number.parseInt(line, 10)}${cluster}`;
    }
    return undefined;
  }

  /**
   * The states of the job's tasks, of which there are none once Slurm has forgotten it.
   * @param isMoot Whether the answer is no longer needed, which is asked while there is none.
   */
  async states(job: string, mark: string, isMoot = () => false): Promise<TaskState[]> {
    const [id, cluster] = job.split(";");
    const query = [...onClusters(cluster), "--noheader", `--jobs=${id}`, ...QUEUE];
    const { stdout } = await this.ask("squeue", query, ({ stderr }) => /invalid job id/i.test(stderr) || isMoot());
    return stdout
      .split("\n")
      .filter((line) => line.includes(mark))
      .map((line) => {
        const [, state = "", reason = ""] = line.split("|");
        return { state, reason };
      });
  }

  /** Gives whether Slurm has taken the request. */
  async cancel(job: string): Promise<boolean> {
    const [id, cluster] = job.split(";");
    return (await call("scancel", [...onClusters(cluster), id])).ok;
  }
}
