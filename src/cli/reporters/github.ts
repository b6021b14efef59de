/** Workflow commands, which GitHub Actions shows at the lines of a pull request. */

import { relative, sep } from "node:path";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";
import { sharedNote } from "../shared-note.ts";
import { sanitise } from "../terminal.ts";
import { lineOf, type Reporter, rowsOf, type SpecOutcome } from "./outcome.ts";

function annotation(level: string, file: string, line: number | undefined, message: string): string {
  const path = relative(process.env.GITHUB_WORKSPACE ?? ".", file).replaceAll(sep, "/");
  const where = `file=${sanitise(path).replace(/[%\n:,]/g, encodeURIComponent)},line=${line ?? 1}`;
  return `::${level} ${where},title=nefc check::${sanitise(message).replace(/[%\n]/g, encodeURIComponent)}\n`;
}

const ofDiagnostic = ({ severity, file, line, message, hint }: Diagnostic): string =>
  annotation(severity, file, line, `${message}\nhint: ${hint}`);

function annotationsOf(outcome: SpecOutcome): string[] {
  if ("failure" in outcome) {
    const { diagnostics, error } = outcome.failure;
    return diagnostics?.map(ofDiagnostic) ?? [annotation("error", outcome.file, undefined, error)];
  }
  const { shared } = outcome.report;
  return [
    ...rowsOf(outcome)
      .filter(({ status }) => status !== "same")
      .map(({ failed, place, message }) =>
        annotation(failed ? "error" : "notice", outcome.file, lineOf(place), message),
      ),
    ...(shared.length > 0 ? [annotation("notice", outcome.file, undefined, sharedNote(shared))] : []),
    ...outcome.report.warnings.map(ofDiagnostic),
  ];
}

export const github: Reporter = (outcomes) => outcomes.flatMap(annotationsOf).join("");
