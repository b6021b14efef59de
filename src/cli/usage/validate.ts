import { command } from "../program.ts";

export const declareValidate = () =>
  command(
    "validate <specs...>",
    "report every problem of specs, solving nothing",
    "validate model.yaml",
    async (specs: string[], flags) => (await import("../commands/check.ts")).validateCommand(specs, flags),
  );
