#!/usr/bin/env node
/** Parses the command line. Each command's code is loaded only when it runs. */

import { Command, CommanderError, Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { type Flags, number, refuseFlags, withSharedFlags } from "./flags.ts";
import { EXIT, printJson, reportFailure } from "./terminal.ts";

const program = new Command("nefc")
  .description("Compiles and runs spiking neural models of the Neural Engineering Framework.")
  .version(manifest.version)
  .showHelpAfterError("  hint: add --help to see what nefc takes")
  .addHelpText("after", "\nExample:\n  nefc run examples/integrator.yaml")
  .addHelpText("after", "\nExit codes: 0 success, 1 a check failed, 2 a bad spec, file or usage, 3 the run failed.")
  .exitOverride();

function command<Input extends string | string[]>(
  usage: string,
  description: string,
  example: string,
  action: (input: Input, flags: Flags) => Promise<number>,
): Command {
  return program
    .command(usage)
    .description(description)
    .addHelpText("after", `\nExample:\n  nefc ${example}`)
    .action(async function (this: Command, input: Input) {
      const flags = this.opts<Flags>();
      try {
        process.exitCode = await action(input, flags);
      } catch (error) {
        const { code, ...failure } = reportFailure(error, this.args.join());
        if (flags.json) printJson(failure);
        process.exitCode ??= code;
      }
    });
}

const commands = [
  refuseFlags(
    command(
      "run <spec>",
      "simulate a spec or a compiled folder, and write its probes",
      "run model.yaml --time 10 -o out/{name}-{seed}.npz",
      async (spec: string, flags) => (await import("./run.ts")).run(spec, flags),
    )
      .option(
        "-o, --output <file>",
        "a .csv or .npz file, or - for standard output; {name}, {seed} and {time} are filled in (default: out/{name}.csv)",
      )
      .option("--profile", "time each kernel and each transfer"),
    "--save <file>",
    "--resume <file>",
  ),
  refuseFlags(
    command(
      "check <specs...>",
      "evaluate the checks of specs",
      "check models/*.yaml --seeds 10",
      async (specs: string[], flags) => (await import("./check.ts")).checkCommand(specs, flags),
    ).option("--seeds <n>", "judge the mean over this many seeds", number),
    "--update",
  ),
  command(
    "validate <specs...>",
    "report every problem of specs, solving nothing",
    "validate model.yaml",
    async (specs: string[], flags) => (await import("./check.ts")).validateCommand(specs, flags),
  ),
  command(
    "compile <spec>",
    "write a folder whose model.js runs without nefc",
    "compile model.yaml -o build/model",
    async (spec: string, flags) => (await import("./compile.ts")).compileCommand(spec, flags),
  )
    .option("-o, --output <folder>", "where to write (default: out/NAME)")
    .addOption(new Option("--emit <stage>", "print a stage as text instead").choices(["graph", "dot", "plan", "code"])),
  command(
    "inspect <spec>",
    "show sizes, decoder errors, memory and what each pass did",
    "inspect model.yaml --arrays -o arrays.npz",
    async (spec: string, flags) => (await import("./inspect.ts")).inspectCommand(spec, flags),
  )
    .option("--arrays", "write encoders, gains, biases, points and decoders")
    .option("--weights <connection>", "write its neuron-to-neuron weights: post x pre, without gain")
    .option("-o, --output <file>", "the .npz file for --arrays, or the .npy file for --weights (default: in out/)"),
];
for (const each of commands) withSharedFlags(each);

command(
  "init [name]",
  "write a starter spec, NAME.yaml (default: model.yaml)",
  "init memory",
  async (name: string, flags) => (await import("./init.ts")).initCommand(name, flags),
)
  .option("--quiet", "print only errors")
  .option("--json", "print the result as one JSON object");

command("devices", "list the adapters that --backend webgpu can use", "devices --json", async (_: string, flags) =>
  (await import("./devices.ts")).devicesCommand(flags),
).option("--json", "print the result as one JSON object");

for (const name of ["view", "report", "sweep", "tune", "cache"]) {
  const refuse = (): never => program.error(`error: the command "${name}" is not supported yet`);
  program.command(name, { hidden: true }).allowUnknownOption().allowExcessArguments().action(refuse);
}

process.stdout.on("error", (error) => process.exit(reportFailure(error).code));
try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? EXIT.success : EXIT.badInput;
}
