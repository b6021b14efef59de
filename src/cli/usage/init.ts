import { command } from "../program.ts";

export const declareInit = () =>
  command(
    "init [name]",
    "write a starter spec, NAME.yaml (default: model.yaml)",
    "init memory",
    async (name: string, flags) => (await import("../commands/init.ts")).initCommand(name, flags),
  )
    .option("--quiet", "print only errors")
    .option("--json", "print the result as one JSON object");
