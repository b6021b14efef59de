import { number, repeated } from "../flags.ts";
import { command } from "../program.ts";

export const declareCheck = () =>
  command(
    "check <specs...>",
    "evaluate the checks and lock files of specs, or of folders of them",
    "check model.yaml --seeds 10",
    async (specs: string[], flags) => (await import("../commands/check.ts")).checkCommand(specs, flags),
  )
    .option("--seeds <n>", "judge the mean over this many seeds", number)
    .option("--update", "record the errors in SPEC-STEM.lock.json")
    .option("--no-lock", "ignore lock files")
    .option("--reporter <name[=file]>", "also report as junit, github or markdown; may be repeated", repeated);
