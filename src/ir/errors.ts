/** The errors that reach a program that uses nefc. */

/** A problem with its position worked out. Lines and columns count from 1. */
export interface Diagnostic {
  readonly severity: "error" | "warning";
  readonly message: string;
  /** What to do about it. */
  readonly hint: string;
  readonly file: string;
  /** The keys that lead to the value, such as `ensembles.a.radius`. */
  readonly path: string;
  /** The position and its line of source, unless the spec was given as an object. */
  readonly line?: number;
  readonly column?: number;
  readonly length?: number;
  readonly sourceLine?: string;
}

export function headline({ file, line, column, path, severity, message }: Diagnostic): string {
  const where = line === undefined ? `${file}${path && `: ${path}`}` : `${file}:${line}:${column}`;
  return `${where}: ${severity}: ${message}`;
}

/** A bad spec, with everything that was found wrong with it. */
export class SpecError extends Error {
  override readonly name = "SpecError";

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map((diagnostic) => `${headline(diagnostic)}\n  hint: ${diagnostic.hint}`).join("\n"));
  }
}

class HintedError extends Error {
  constructor(
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

/** A bad argument, option or file. */
export class UsageError extends HintedError {
  override readonly name = "UsageError";
}

/** A run that could not go on. */
export class RunError extends HintedError {
  override readonly name = "RunError";
}
