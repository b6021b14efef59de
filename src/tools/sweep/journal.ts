/**
 * The runs that an unfinished sweep has tried, as lines of JSON. Each process appends to a file of its own, since a
 * shared file system may not append atomically. A line that a kill has cut short is no JSON, and its run is done again.
 */

import { randomUUID } from "node:crypto";
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writing } from "../../io/system-error.ts";
import { retrying } from "./back-off.ts";
import type { RunOutcome } from "./types.ts";

const VERSION = 1;

/** The last line of a Slurm task. Whoever sees it has seen all the task's runs. */
export interface TaskEnd {
  readonly batch: string;
  readonly task: number;
}

export function journalWriter(folder: string): (entry: RunOutcome | TaskEnd) => void {
  const path = join(folder, `${randomUUID()}.jsonl`);
  return (entry) => {
    const line = `${JSON.stringify({ version: VERSION, ...entry })}\n`;
    // A write that failed may have left half a line.
    writing(path, () => retrying((tries) => appendFileSync(path, tries > 0 ? `\n${line}` : line)));
  };
}

type Entry = Partial<RunOutcome & TaskEnd>;

function entriesIn(line: string): Entry[] {
  try {
    const { version, ...entry } = JSON.parse(line);
    return version === VERSION ? [entry] : [];
  } catch {
    return [];
  }
}

const readEntries = (folder: string): Entry[] =>
  writing(folder, () =>
    retrying(() =>
      readdirSync(folder)
        .filter((name) => name.endsWith(".jsonl"))
        .flatMap((name) => readFileSync(join(folder, name), "utf8").split("\n").flatMap(entriesIn)),
    ),
  );

const isOutcome = (entry: Entry): entry is RunOutcome =>
  Number.isInteger(entry.run) && (Array.isArray(entry.values) || typeof entry.error === "string");

export const readJournal = (folder: string): RunOutcome[] => readEntries(folder).filter(isOutcome);

/** How many tasks of a batch have written their last line. */
export const endedTasks = (folder: string, batch: string): number =>
  new Set(readEntries(folder).flatMap((entry) => (entry.batch === batch ? [entry.task] : []))).size;
