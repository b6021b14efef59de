import { Option } from "commander";
import { command } from "../program.ts";

export const declareCompile = () =>
  command(
    "compile <spec>",
    "write a folder whose model.js runs without nefc",
    "compile model.yaml -o build/model",
    async (spec: string, flags) => (await import("../commands/compile.ts")).compileCommand(spec, flags),
  )
    .option("-o, --output <folder>", "where to write (default: out/NAME)")
    .addOption(new Option("--emit <stage>", "print a stage as text instead").choices(["graph", "dot", "plan", "code"]));
