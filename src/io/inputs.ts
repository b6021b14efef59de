/** Stops outputs from overwriting input files. */

import { realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError } from "../support/diagnostics/errors.ts";
import { withImports } from "./imports.ts";

/** An id that is equal for all paths to one plain file, through links too. Undefined if there is no such file. */
function identityOf(path: string): string | undefined {
  // `resolve(path)` is where `missing/../name` will lead once the folder `missing` has been made.
  for (const spelling of [path, resolve(path)]) {
    try {
      const stats = statSync(spelling, { bigint: true });
      if (!stats.isFile()) return undefined;
      // Some network drives have no inode numbers.
      return stats.ino === 0n ? realpathSync.native(spelling) : `${stats.dev}:${stats.ino}`;
    } catch {}
  }
  return undefined;
}

export function isSameFile(a: string, b: string): boolean {
  const identity = identityOf(a);
  return identity !== undefined && identity === identityOf(b);
}

let noted: Set<string> | undefined;

/** From now on, no output may replace a file that was read. This is global, so only the command line calls it. */
export function protectInputs(): void {
  noted ??= new Set();
}

export const noteInput = (path: string): void => void noted?.add(resolve(path));

/** The protected file, or the one of `others`, that writing to `output` would replace. */
export const inputAt = (output: string, others: Iterable<string> = []): string | undefined =>
  output === "-" || !identityOf(output)
    ? undefined
    : withImports([...others, ...(noted ?? [])]).find((input) => isSameFile(output, input));

export function requireNotInput(output: string, others: Iterable<string> = []): void {
  const input = inputAt(output, others);
  if (input === undefined) return;
  const what = resolve(input) === resolve(output) ? "it is" : `it is ${input},`;
  throw new UsageError(
    `cannot write ${output}: ${what} one of the inputs, which nefc would overwrite`,
    "give the output another name",
  );
}
