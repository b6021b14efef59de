import { program } from "../program.ts";

export function declareTune(): void {
  program.command("tune", { hidden: true }).action(() => program.error("error: not supported yet"));
}
