/** Tells whether the files that a sweep reads are still the same. */

import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { UsageError } from "../ir/errors.ts";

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

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*["'](\.\.?\/[^"'\n]+)["']/g;

/** Of these files, and of those that the modules among them import by a relative path. */
export function fingerprint(paths: Iterable<string>): Fingerprints {
  const found = new Set(paths);
  const prints: [string, string][] = [];
  for (const path of found) {
    const content = contentOf(path);
    prints.push([path, digestOf(content)]);
    if (!content || !/\.[cm]?[jt]s$/.test(path)) continue;
    for (const [, name] of `${content}`.matchAll(RELATIVE_IMPORT)) found.add(resolve(dirname(path), name));
  }
  return prints;
}

export function requireUnchanged(files: Fingerprints): void {
  for (const [path, before] of files) {
    if (digestOf(contentOf(path)) === before) continue;
    throw new UsageError(
      `${path} has changed since the sweep began`,
      "run the sweep again: it goes on if you put the file back, and starts anew if you do not",
    );
  }
}
