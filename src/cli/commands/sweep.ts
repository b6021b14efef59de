import { join, parse } from "node:path";
import { locate } from "../../io/locate.ts";
import { whereKept } from "../../io/replace.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import {
  type SweepEstimate,
  type SweepOptions,
  type SweepReport,
  type SweepRow,
  sweep,
} from "../../tools/sweep/sweep.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { exitCodeAfter, interruptible } from "../interrupt.ts";
import { Status } from "../status.ts";
import { EXIT, print, printJson, sanitise, say, sayDiagnostics, table } from "../terminal.ts";

type SweepFlags = Flags &
  Pick<SweepOptions, "vary" | "seeds" | "keepProbes" | "jobs" | "slurm" | "sbatch" | "latencyWait">;

const MOST_REASONS = 5;

const shown = ({ mean, interval }: SweepEstimate): string =>
  interval ? `${brief(mean, 4)} ± ${brief(interval[1] - mean, 2)}` : brief(mean, 4);

function printMeans({ points, checks }: SweepReport): void {
  const rows = points.map((point) => [
    ...Object.values(point.params).map(String),
    point.failed > 0 ? `${point.runs} of ${point.runs + point.failed}` : `${point.runs}`,
    ...checks.map((name) => (Object.hasOwn(point.checks, name) ? shown(point.checks[name]) : "-")),
  ]);
  print(table([[...Object.keys(points[0].params), "runs", ...checks], ...rows]));
  if (checks.length > 0 && points.some(({ runs }) => runs > 1))
    print("mean over the seeds ± its 95 % confidence interval");
}

function sayFailures(rows: readonly SweepRow[], total: number, what: string): void {
  const reasons = rows.flatMap(({ error }) => error ?? []);
  if (reasons.length === 0) return;
  say(`${reasons.length} of ${count(total, "run")} ${what}`);
  for (const reason of [...new Set(reasons)].slice(0, MOST_REASONS)) say(sanitise(`  ${reason}`));
}

export async function sweepCommand(given: string, flags: SweepFlags): Promise<number> {
  const spec = locate(given);
  const { vary, seeds, keepProbes, jobs, slurm, sbatch, latencyWait, quiet } = flags;
  const output = flags.output ?? join("out", `${parse(spec).name}-sweep.csv`);
  const status = new Status(quiet || !process.stderr.isTTY);
  const onProgress = (done: number, total: number): void => status.show(`${done} of ${count(total, "run")}`);
  const onNotice = (message: string): void => {
    status.clear();
    if (!quiet) say(sanitise(message));
  };
  const options = {
    ...optionsOf(flags),
    vary,
    seeds,
    output,
    keepProbes,
    jobs,
    slurm,
    sbatch,
    latencyWait,
    onProgress,
    onNotice,
  };
  const [report, interrupt] = await interruptible((signal) =>
    sweep(spec, { ...options, signal }).finally(() => status.clear()),
  );

  const { rows, complete, total } = report;
  if (!quiet) sayDiagnostics(report.warnings);
  if (flags.json) printJson({ ...report, output: whereKept(output) });
  else if (!quiet && complete) printMeans(report);
  sayFailures(rows, rows.length, "failed; each row has its reason");
  sayFailures(report.lost, total, "failed because of the machine, and got no row");
  if (report.logs) say(sanitise(`the logs are in ${report.logs}`));
  if (!complete) {
    const kept = rows.length > 0 ? `, which are in ${whereKept(output)}` : "";
    say(sanitise(`stopped after ${rows.length} of ${count(total, "run")}${kept}; the same command goes on from there`));
    return interrupt ? exitCodeAfter(interrupt) : EXIT.runFailed;
  }
  if (!quiet && !flags.json) say(sanitise(`wrote ${whereKept(output)}`));
  return rows.every(({ error }) => error !== undefined) ? EXIT.runFailed : EXIT.success;
}
