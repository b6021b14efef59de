/** Tells whether the files that a sweep reads are still the same. */

import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { withImports } from "../../io/imports.ts";
import { explain } from "../../io/system-error.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { retrying } from "./back-off.ts";
import { isPassing } from "./machine-failure.ts";

export type Fingerprints = readonly (readonly [path: string, digest: string])[];

export const digest = (content: string | Uint8Array): string => createHash("sha256").update(content).digest("hex");

function digestAt(path: string): string {
  try {
    return retrying(() => (statSync(path).isFile() ? digest(readFileSync(path)) : "missing"));
  } catch (error) {
    if (isPassing(error)) throw new RunError(`cannot read ${path}: ${explain(error)}`, "run the sweep again");
    return "missing";
  }
}

/** The digests of these files, and of the modules that they import. */
export const fingerprint = (paths: Iterable<string>): Fingerprints =>
  retrying(() => withImports(paths)).map((path) => [path, digestAt(path)]);

export function requireUnchanged(files: Fingerprints): void {
  for (const [path, before] of files) {
    if (digestAt(path) === before) continue;
    throw new UsageError(
      `${path} has changed since the sweep began`,
      "run the sweep again: it goes on if you put the file back, and starts anew if you do not",
    );
  }
}
