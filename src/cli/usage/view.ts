import { program } from "../program.ts";

export function declareView(): void {
  program.command("view", { hidden: true }).action(() => program.error("error: not supported yet"));
}
