/** The commands that take several specs: check and validate. */

import { protectInputs, requireNotInput } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { writeFiles } from "../../io/sink.ts";
import { count } from "../../support/diagnostics/format.ts";
import { examine, validate } from "../../tools/check/check.ts";
import { findSpecs, requireOwnLocks } from "../../tools/check/find-specs.ts";
import { LockFile } from "../../tools/check/lock-file.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { chooseReporters } from "../reporters/choose.ts";
import type { SpecOutcome } from "../reporters/outcome.ts";
import { textReport } from "../reporters/text.ts";
import { EXIT, printJson, reportFailure, say, sayDiagnostics } from "../terminal.ts";

interface CheckFlags extends Flags {
  readonly seeds?: number;
  readonly update?: boolean;
  readonly lock?: boolean;
  readonly reporter?: readonly string[];
}

function jsonOf(outcomes: readonly SpecOutcome[], passed: boolean): object {
  const specs = outcomes.map((outcome) => {
    if ("failure" in outcome) {
      const { error, diagnostics } = outcome.failure;
      return { file: outcome.file, passed: false, checks: [], error, diagnostics };
    }
    return { file: outcome.file, ...outcome.report, warnings: undefined };
  });
  const checks = specs.flatMap((spec) => spec.checks.map((result) => ({ ...result, file: spec.file })));
  return { ...(specs.length === 1 ? specs[0] : { specs }), passed, checks };
}

const exitCodeOf = (outcome: SpecOutcome): number =>
  "failure" in outcome ? outcome.failure.code : outcome.report.passed ? EXIT.success : EXIT.checkFailed;

export async function checkCommand(paths: readonly string[], flags: CheckFlags): Promise<number> {
  const { seeds, update, lock } = flags;
  const reporters = chooseReporters(flags.reporter ?? [], flags.json);
  const tables = reporters.has("-") ? process.stderr : process.stdout;
  protectInputs();
  const files = findSpecs(paths.map(locate));
  const inputs = files.flatMap((file) => [file, new LockFile(file).path]);
  for (const path of reporters.keys()) requireNotInput(path, inputs);
  if (lock !== false) requireOwnLocks(files, update);

  const outcomes: SpecOutcome[] = [];
  for (const file of files) {
    // A closed pipe may end the process here, so the exit code must not yet say that all specs passed.
    process.exitCode = Math.max(0, ...outcomes.map(exitCodeOf)) || EXIT.cutShort;
    try {
      const { report, places } = await examine(file, { ...optionsOf(flags), seeds, update, lock });
      if (!flags.quiet) sayDiagnostics(report.warnings);
      if (!flags.json && (!flags.quiet || !report.passed)) tables.write(textReport(file, report, seeds, tables));
      outcomes.push({ file, report, places });
    } catch (error) {
      outcomes.push({ file, failure: reportFailure(error, file) });
    }
  }
  process.exitCode = undefined;
  const codes = outcomes.map(exitCodeOf);
  if (files.length > 1 && !flags.json && !flags.quiet)
    tables.write(`${codes.filter((code) => code === EXIT.success).length} of ${count(files.length, "spec")} passed\n`);
  writeFiles(
    new Map([...reporters].map(([path, render]) => [path, (sink) => sink.write(Buffer.from(render(outcomes)))])),
    inputs,
  );
  const code = Math.max(...codes);
  if (flags.json) printJson(jsonOf(outcomes, code === EXIT.success));
  return code;
}

export async function validateCommand(files: readonly string[], flags: Flags): Promise<number> {
  const specs = [];
  for (const file of files.map(locate)) {
    const diagnostics = await validate(file, optionsOf(flags));
    const errors = diagnostics.filter(({ severity }) => severity === "error");
    sayDiagnostics(flags.quiet ? errors : diagnostics);
    if (!flags.quiet && !flags.json) say(`${file}: ${errors.length === 0 ? "valid" : count(errors.length, "error")}`);
    specs.push({ valid: errors.length === 0, diagnostics });
  }
  const valid = specs.every((spec) => spec.valid);
  if (flags.json) printJson({ valid, diagnostics: specs.flatMap(({ diagnostics }) => diagnostics) });
  return valid ? EXIT.success : EXIT.badInput;
}
