/**
 * The finished runs of an unfinished sweep, as lines of JSON. Each process appends to a file of its own, since a shared
 * file system may not append atomically. A line that a kill has cut short is no JSON, and its run is done again.
 */

import { randomUUID } from "node:crypto";
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../../io/system-error.ts";
import type { RunOutcome } from "./types.ts";

const VERSION = 1;

export function journalWriter(folder: string): (outcome: RunOutcome) => void {
  const path = join(folder, `${randomUUID()}.jsonl`);
  return (outcome) =>
    writing(path, () => appendFileSync(path, `${JSON.stringify({ version: VERSION, ...outcome })}\n`));
}

function outcomesIn(line: string): RunOutcome[] {
  try {
    const { version, ...outcome } = JSON.parse(line);
    const whole = Number.isInteger(outcome.run) && (Array.isArray(outcome.values) || typeof outcome.error === "string");
    return version === VERSION && whole ? [outcome] : [];
  } catch {
    return [];
  }
}

export const readJournal = (folder: string): RunOutcome[] =>
  writing(folder, () =>
    readdirSync(folder)
      .filter((name) => name.endsWith(".jsonl"))
      .flatMap((name) => readFileSync(join(folder, name), "utf8").split("\n").flatMap(outcomesIn)),
  );
