#!/usr/bin/env node
import { CommanderError } from "commander";
import { program } from "./program.ts";
import { EXIT, reportFailure } from "./terminal.ts";
import { declareCheck } from "./usage/check.ts";
import { declareCompile } from "./usage/compile.ts";
import { declareDevices } from "./usage/devices.ts";
import { declareInit } from "./usage/init.ts";
import { declareInspect } from "./usage/inspect.ts";
import { declareRun } from "./usage/run.ts";
import { declareValidate } from "./usage/validate.ts";

declareRun();
declareCheck();
declareValidate();
declareCompile();
declareInspect();
declareInit();
declareDevices();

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
