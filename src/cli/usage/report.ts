import { repeated } from "../flags.ts";
import { command } from "../program.ts";

export const declareReport = () =>
  command(
    "report <spec>",
    "write one HTML file with the graph, probes, checks and decoders of a spec",
    "report model.yaml -o report.html",
    async (spec: string, flags) => (await import("../commands/report.ts")).reportCommand(spec, flags),
  )
    .option(
      "-o, --output <file>",
      "an .html file, or - for standard output; {name}, {seed} and {time} are filled in (default: out/{name}.html)",
    )
    .option(
      "--ensemble <path>",
      "plot this ensemble's spikes and curves; may be repeated (default: the first six)",
      repeated,
    )
    .option("--no-checks", "leave out the checks; otherwise one that fails gives exit code 1, with the report written");
