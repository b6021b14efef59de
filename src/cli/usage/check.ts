import { number, withSharedFlags } from "../flags.ts";
import { command } from "../program.ts";

export function declareCheck(): void {
  withSharedFlags(
    command(
      "check <specs...>",
      "evaluate the checks of specs",
      "check models/*.yaml --seeds 10",
      async (specs: string[], flags) => (await import("../check.ts")).checkCommand(specs, flags),
    ).option("--seeds <n>", "judge the mean over this many seeds", number),
  );
}
