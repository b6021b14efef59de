import { withSharedFlags } from "../flags.ts";
import { command } from "../program.ts";

export function declareValidate(): void {
  withSharedFlags(
    command(
      "validate <specs...>",
      "report every problem of specs, solving nothing",
      "validate model.yaml",
      async (specs: string[], flags) => (await import("../commands/check.ts")).validateCommand(specs, flags),
    ),
  );
}
