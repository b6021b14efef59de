import { format, parse } from "node:path";
import { locate } from "../../io/locate.ts";
import { groupBy } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { brief, count, listing } from "../../support/diagnostics/format.ts";
import { type TuneProgress, type TuneReport, tune } from "../../tools/tune/tune.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { Status } from "../status.ts";
import { EXIT, print, printJson, sanitise, say, sayDiagnostics, table } from "../terminal.ts";

type TuneFlags = Flags & { readonly budget?: number; readonly seeds?: number };

function resultText({ neurons_before, neurons_after, changes, skipped, checks, seeds, output }: TuneReport): string {
  const changed = changes.map(({ key, before, after, ensembles }) => [key, before, after, listing(ensembles, 4)]);
  const measured = checks.map(({ name, measure, mean, bound, limit }) => [
    name,
    measure,
    brief(mean, 3),
    brief(bound, 3),
    brief(limit),
  ]);
  const left = [...groupBy(skipped, ({ reason }) => reason)].map(([reason, group]) =>
    sanitise(`left the neurons of ${listing(group.map(({ ensemble }) => ensemble))}: ${reason}`),
  );
  const summary = `${count(neurons_before, "neuron")} before, ${count(neurons_after, "neuron")} after; wrote ${output}`;
  return [
    output !== undefined &&
      (changed.length > 0 ? table([["changed", "from", "to", "ensembles"], ...changed]) : "nothing was changed"),
    measured.length > 0 &&
      table([["check", "measure", `mean of ${count(seeds, "seed")}`, "with margin", "limit"], ...measured]),
    left.join("\n"),
    output !== undefined && sanitise(summary),
  ]
    .filter(Boolean)
    .join("\n\n");
}

export async function tuneCommand(given: string, flags: TuneFlags): Promise<number> {
  const spec = locate(given);
  const { dir, name, ext } = parse(spec);
  const output = flags.output ?? format({ dir, name: `${name}.tuned`, ext });
  if (output === "-") throw new UsageError("tune writes a file, and prints what changed", "name the file with -o");
  const status = new Status(flags.quiet);
  const onProgress = ({ stage, seconds, runs, neurons }: TuneProgress): void =>
    status.show(`${stage}: trying ${count(neurons, "neuron")} (${count(runs, "run")}, ${seconds.toFixed(0)} s)`, stage);
  const { budget, seeds } = flags;
  const report = await tune(spec, { ...optionsOf(flags), output, budget, seeds, onProgress }).finally(() =>
    status.clear(),
  );
  if (!flags.quiet) sayDiagnostics(report.warnings);
  if (flags.json) printJson({ ...report, text: undefined });
  else if (!flags.quiet && (report.passed || report.checks.length > 0)) print(resultText(report));
  if (report.message) say(sanitise(`${spec}: ${report.passed ? "warning" : "error"}: ${report.message}`));
  return report.passed ? EXIT.success : EXIT.checkFailed;
}
