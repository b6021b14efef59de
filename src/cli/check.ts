/** The commands that take several specs: check and validate. */

import { type CheckReport, check, validate } from "../index.ts";
import { brief, count } from "../ir/words.ts";
import { type Flags, optionsOf } from "./flags.ts";
import { colours, EXIT, print, printJson, reportFailure, say, sayDiagnostics, table } from "./terminal.ts";

function printReport(file: string, { checks, seed, passed }: CheckReport, seeds: number | undefined): void {
  const { green, red } = colours(process.stdout);
  const rows = checks.flatMap(({ name, measures }) =>
    measures.map((each) => [
      `  ${each.passed ? "pass" : "FAIL"}`,
      name,
      `${each.measure} ${brief(each.value, 4)}`,
      `limit ${brief(each.limit)}`,
    ]),
  );
  const which = seeds && seeds > 1 ? `mean of seeds ${seed} to ${seed + seeds - 1}` : `seed ${seed}`;
  print(`${file}: ${passed ? green("passed") : red("failed")} (${which})\n${table(rows)}`);
}

export async function checkCommand(
  files: readonly string[],
  flags: Flags & { readonly seeds?: number },
): Promise<number> {
  let code: number = EXIT.success;
  const specs: (Pick<CheckReport, "passed" | "checks"> & { file: string })[] = [];
  for (const file of files) {
    try {
      const { warnings, ...report } = await check(file, { ...optionsOf(flags), seeds: flags.seeds });
      if (!flags.quiet) sayDiagnostics(warnings);
      if (!flags.json && (!flags.quiet || !report.passed)) printReport(file, { ...report, warnings }, flags.seeds);
      code = Math.max(code, report.passed ? EXIT.success : EXIT.checkFailed);
      specs.push({ file, ...report });
    } catch (error) {
      const { code: own, ...failure } = reportFailure(error, file);
      code = Math.max(code, own);
      specs.push({ file, passed: false, checks: [], ...failure });
    }
  }
  const checks = specs.flatMap((spec) => spec.checks.map((result) => ({ ...result, file: spec.file })));
  if (flags.json) printJson({ ...(specs.length === 1 ? specs[0] : { specs }), passed: code === EXIT.success, checks });
  return code;
}

export async function validateCommand(files: readonly string[], flags: Flags): Promise<number> {
  const specs = [];
  for (const file of files) {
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
