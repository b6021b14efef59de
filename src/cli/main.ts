import { CommanderError } from "commander";
import { withSharedFlags } from "./flags.ts";
import { program } from "./program.ts";
import { EXIT, reportFailure } from "./terminal.ts";
import { declareCache } from "./usage/cache.ts";
import { declareCheck } from "./usage/check.ts";
import { declareCompile } from "./usage/compile.ts";
import { declareDevices } from "./usage/devices.ts";
import { declareInit } from "./usage/init.ts";
import { declareInspect } from "./usage/inspect.ts";
import { declarePipe } from "./usage/pipe.ts";
import { declareReport } from "./usage/report.ts";
import { declareRun } from "./usage/run.ts";
import { declareSweep } from "./usage/sweep.ts";
import { declareTune } from "./usage/tune.ts";
import { declareValidate } from "./usage/validate.ts";
import { declareView } from "./usage/view.ts";

/** Names the code that this command line has needed. A compiled folder needs no frontend, and so is another use. */
function useOf([name, ...operands]: readonly string[]): string {
  return operands.some((operand) => /\.(ya?ml|json)$/i.test(operand)) ? `${name} spec` : name;
}

/** @param keepCode Saves the code that V8 has compiled, for the next process. */
export async function main(keepCode: (use: string) => void): Promise<void> {
  withSharedFlags(declareRun());
  withSharedFlags(declareCheck());
  withSharedFlags(declareValidate());
  withSharedFlags(declareCompile());
  withSharedFlags(declareInspect());
  withSharedFlags(declareView());
  withSharedFlags(declareReport());
  declareInit();
  declareDevices();
  declarePipe(() => keepCode("pipe"));
  declareCache();
  withSharedFlags(declareTune());
  withSharedFlags(declareSweep());

  process.stdout.on("error", (error) => process.exit(reportFailure(error).code));
  try {
    await program.parseAsync();
    // A command that failed has left most of its code uncompiled, and `cache clear` must leave the cache empty.
    if (Number(process.exitCode) <= EXIT.checkFailed && program.args[0] !== "cache") keepCode(useOf(program.args));
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? EXIT.success : EXIT.badInput;
  }
}
