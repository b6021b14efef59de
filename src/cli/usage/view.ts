import { number } from "../flags.ts";
import { command } from "../program.ts";

export const declareView = () =>
  command("view <spec>", "watch and steer a model in the browser", "view model.yaml", async (spec: string, flags) =>
    (await import("../commands/view.ts")).viewCommand(spec, flags),
  )
    .option("--port <n>", "the port to listen on (default: any that is free)", number)
    .option("--no-open", "print the address, and do not open the browser");
