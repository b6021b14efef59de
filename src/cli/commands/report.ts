import { protectInputs } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { writeFiles } from "../../io/sink.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { listing } from "../../support/diagnostics/format.ts";
import { reportHtml } from "../../tools/report/html.ts";
import { gatherReport } from "../../tools/report/report.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { outputPath } from "../paths.ts";
import { Status } from "../status.ts";
import { EXIT, printJson, sanitise, say, sayDiagnostics } from "../terminal.ts";

type ReportFlags = Flags & { readonly ensemble?: readonly string[]; readonly checks?: boolean };

export async function reportCommand(given: string, flags: ReportFlags): Promise<number> {
  protectInputs();
  const spec = locate(given);
  const pattern = flags.output ?? "out/{name}.html";
  const date = new Date();
  if (pattern === "-" && flags.json)
    throw new UsageError("--json and -o - both want standard output", "write the report to a file");
  if (pattern !== "-" && !/\.html?$/i.test(pattern))
    throw new UsageError(`a report is HTML, so it cannot be called ${pattern}`, "end its name in .html");

  const status = new Status(flags.quiet || !process.stderr.isTTY);
  const options = { ...optionsOf(flags), ensembles: flags.ensemble, checks: flags.checks };
  const report = await gatherReport(spec, options, (stage) => status.show(stage)).finally(() => status.clear());
  const { header, checks = [], warnings } = report;
  const output = outputPath(pattern, header, date);
  writeFiles(new Map([[output, (sink) => sink.write(Buffer.from(reportHtml(report)))]]));

  const failed = checks.filter(({ passed }) => !passed).map(({ name }) => `"${name}"`);
  if (!flags.quiet) sayDiagnostics(warnings);
  if (flags.json) printJson({ name: header.name, seed: header.seed, output, passed: failed.length === 0, checks });
  else {
    if (failed.length > 0) say(sanitise(`${spec}: failed: ${listing(failed)}`));
    if (!flags.quiet) say(sanitise(`wrote ${output === "-" ? "standard output" : output}`));
  }
  return failed.length > 0 ? EXIT.checkFailed : EXIT.success;
}
