import { number, repeated } from "../flags.ts";
import { command } from "../program.ts";

export const declareRun = () =>
  command(
    "run <spec>",
    "simulate a spec or a compiled folder, and write its probes",
    "run model.yaml --time 10 -o out/long.npz",
    async (spec: string, flags) => (await import("../commands/run.ts")).runCommand(spec, flags),
  )
    .option(
      "-o, --output <file>",
      "a .csv or .npz file, or - for standard output; {name}, {seed} and {time} are filled in (default: out/{name}.csv)",
    )
    .option("--plot <file>", "also draw the probes, in an .svg file")
    .option("--plot-from <seconds>", "start the figure at this time", number)
    .option("--plot-to <seconds>", "end the figure at this time", number)
    .option(
      "--plot-probes <names>",
      "draw these probes, such as wanted,got, in one panel; may be repeated (default: a panel for each probe)",
      repeated,
    )
    .option("--save <file>", "write a checkpoint at the end, also after Ctrl-C")
    .option("--resume <file>", "go on from a checkpoint, for --time more")
    .option("--profile", "time each kernel and each transfer");
