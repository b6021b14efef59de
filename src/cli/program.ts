/** The command line as a whole. Each command declares its usage in `usage/`, and loads its code only when it runs. */

import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import type { Flags } from "./flags.ts";
import { printJson, reportFailure } from "./terminal.ts";

export const program = new Command("nefc")
  .description("Compiles and runs spiking neural models of the Neural Engineering Framework.")
  .version(manifest.version)
  .showHelpAfterError("  hint: add --help to see what nefc takes")
  .addHelpText("after", "\nExample:\n  nefc init\n  nefc run model.yaml")
  .addHelpText("after", "\nExit codes: 0 success, 1 a check failed, 2 a bad spec, file or usage, 3 the run failed.")
  .exitOverride();

export function command<Input extends string | string[], Own = unknown>(
  usage: string,
  description: string,
  example: string,
  action: (input: Input, flags: Flags & Own) => Promise<number>,
): Command {
  return program
    .command(usage)
    .description(description)
    .addHelpText("after", `\nExample:\n  nefc ${example}`)
    .action(async function (this: Command, input: Input) {
      const flags = this.opts<Flags & Own>();
      try {
        process.exitCode = await action(input, flags);
      } catch (error) {
        const { code, ...failure } = reportFailure(error, this.args.join());
        if (flags.json) printJson(failure);
        process.exitCode ??= code;
      }
    });
}
