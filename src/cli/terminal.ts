/** What the commands print, and how they end. */

import pc from "picocolors";
import { codeOf, explain, isDiskFailure } from "../io/system-error.ts";
import { type Diagnostic, headline, RunError, SpecError, UsageError, useNotes } from "../support/diagnostics/errors.ts";

export const EXIT = { success: 0, checkFailed: 1, badInput: 2, runFailed: 3, cutShort: 141 } as const;

export const colours = (stream: NodeJS.WriteStream) => pc.createColors(Boolean(stream.isTTY) && !process.env.NO_COLOR);

/** Replaces control characters with spaces, so that a spec's text cannot send escape codes to the terminal. */
export const sanitise = (text: string): string =>
  [...text].map((character) => (/[^\n -~\u00a0-\uffff]/.test(character) ? " " : character)).join("");

/** Results go to standard output with `print`, and messages to standard error with `say`. */
export const print = (text: string): void => void process.stdout.write(`${text}\n`);
export const printJson = (value: object): void => print(JSON.stringify(value));
// A closed standard error must not change how the command ends.
process.stderr.on("error", () => {});

export const say = (text: string): void => void process.stderr.write(`${text}\n`);

const WIDEST_EXCERPT = 160;
const MOST_DIAGNOSTICS = 100;

function excerpt({ line, column = 1, length = 1, sourceLine }: Diagnostic): string[] {
  if (line === undefined || sourceLine === undefined) return [];
  const cut = sourceLine.length > WIDEST_EXCERPT ? Math.max(0, column - 1 - WIDEST_EXCERPT / 2) : 0;
  const shown = sourceLine.slice(cut, cut + WIDEST_EXCERPT);
  const marks = "^".repeat(Math.max(1, Math.min(length, shown.length - (column - 1 - cut))));
  return [
    `  ${line} | ${sanitise(shown)}`,
    `  ${" ".repeat(`${line}`.length)} | ${" ".repeat(column - 1 - cut)}${marks}`,
  ];
}

export function sayDiagnostics(diagnostics: readonly Diagnostic[]): void {
  if (diagnostics.length === 0) return;
  const { red, yellow, cyan } = colours(process.stderr);
  for (const diagnostic of diagnostics.slice(0, MOST_DIAGNOSTICS)) {
    const tint = diagnostic.severity === "error" ? red : yellow;
    const notes = useNotes(diagnostic).map(sanitise);
    const hint = `  ${cyan("hint:")} ${sanitise(diagnostic.hint)}`;
    say([tint(sanitise(headline(diagnostic))), ...excerpt(diagnostic), ...notes, hint].join("\n"));
  }
  if (diagnostics.length > MOST_DIAGNOSTICS)
    say(`... and ${diagnostics.length - MOST_DIAGNOSTICS} more; --json lists them all`);
}

/** Columns padded to one width. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, k) => rows.reduce((most, row) => Math.max(most, row[k].length), 0));
  const lines = rows.map((row) => row.map((cell, k) => cell.padEnd(widths[k])).join("  "));
  return sanitise(lines.map((line) => line.trimEnd()).join("\n"));
}

export interface Failure {
  readonly code: number;
  /** The message for --json. */
  readonly error: string;
  readonly diagnostics?: readonly Diagnostic[];
}

/** Tells the user what went wrong. Only a fault of nefc's own shows a stack trace. */
export function reportFailure(error: unknown, file?: string): Failure {
  if (codeOf(error) === "EPIPE") process.exit();
  if (isDiskFailure(error))
    return reportFailure(new RunError(`cannot write: ${explain(error)}`, "make room for the output"), file);
  if (error instanceof SpecError) {
    sayDiagnostics(error.diagnostics);
    return { code: EXIT.badInput, error: "the spec is not valid", diagnostics: error.diagnostics };
  }
  const { red, cyan } = colours(process.stderr);
  if (error instanceof UsageError || error instanceof RunError) {
    const where = error instanceof RunError && file ? file : "nefc";
    say(`${red(sanitise(`${where}: error: ${error.message}`))}\n  ${cyan("hint:")} ${sanitise(error.hint)}`);
    return { code: error instanceof RunError ? EXIT.runFailed : EXIT.badInput, error: error.message };
  }
  say(
    `${red("nefc: this is a fault in nefc, not in the spec; please report it")}\n${error instanceof Error ? error.stack : error}`,
  );
  return { code: EXIT.runFailed, error: `${error}` };
}
