import { program } from "../program.ts";

export function declareReport(): void {
  program.command("report", { hidden: true }).action(() => program.error("error: not supported yet"));
}
