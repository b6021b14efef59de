import { program } from "../program.ts";

export function declareCache(): void {
  program.command("cache", { hidden: true }).action(() => program.error("error: not supported yet"));
}
