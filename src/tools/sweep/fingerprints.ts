/** Tells whether the files that a sweep reads are still the same. */

import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { withImports } from "../../io/inputs.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";

export type Fingerprints = readonly (readonly [path: string, digest: string])[];

export const digest = (content: string | Uint8Array): string => createHash("sha256").update(content).digest("hex");

function contentOf(path: string): Buffer | undefined {
  try {
    return statSync(path).isFile() ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

const digestOf = (content: Buffer | undefined): string => (content ? digest(content) : "missing");

/** Of these files, and of what they import. */
export const fingerprint = (paths: Iterable<string>): Fingerprints =>
  withImports(paths).map((path) => [path, digestOf(contentOf(path))]);

export function requireUnchanged(files: Fingerprints): void {
  for (const [path, before] of files) {
    if (digestOf(contentOf(path)) === before) continue;
    throw new UsageError(
      `${path} has changed since the sweep began`,
      "run the sweep again: it goes on if you put the file back, and starts anew if you do not",
    );
  }
}
