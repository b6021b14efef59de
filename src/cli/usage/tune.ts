import { number } from "../flags.ts";
import { command } from "../program.ts";

export const declareTune = () =>
  command(
    "tune <spec>",
    "find radii, tuning and the fewest neurons that pass the checks",
    "tune model.yaml -o tuned.yaml --seeds 4",
    async (spec: string, flags) => (await import("../commands/tune.ts")).tuneCommand(spec, flags),
  )
    .option("-o, --output <file>", "where to write the tuned spec (default: SPEC-STEM.tuned.yaml, beside it)")
    .option("--budget <seconds>", "start no run after this long, and keep the best so far (default: 300)", number)
    .option(
      "--seeds <n>",
      "seeds for each candidate; the result is confirmed on four times as many (default: 8)",
      number,
    );
