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
  /** For a problem in a used file: where it is used, then where that file is, and so on. */
  readonly usedFrom?: readonly string[];
  /** Set on a warning that nefc's arithmetic cannot give the right value. */
  readonly precision?: true;
}

export function headline({ file, line, column, path, severity, message }: Diagnostic): string {
  const where = line === undefined ? `${file}${path && `: ${path}`}` : `${file}:${line}:${column}`;
  return `${where}: ${severity}: ${message}`;
}

export const useNotes = ({ usedFrom = [] }: Diagnostic): string[] =>
  usedFrom.map((where) => `  note: used from ${where}`);

/** A bad spec, with everything that was found wrong with it. */
export class SpecError extends Error {
  override readonly name = "SpecError";

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(
      diagnostics
        .map((diagnostic) => [headline(diagnostic), ...useNotes(diagnostic), `  hint: ${diagnostic.hint}`].join("\n"))
        .join("\n"),
    );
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

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : `${error}`);
