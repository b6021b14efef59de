import { program } from "../program.ts";

export function declareSweep(): void {
  program.command("sweep", { hidden: true }).action(() => program.error("error: not supported yet"));
}
