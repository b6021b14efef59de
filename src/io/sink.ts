/** Output that replaces the old file only once it is whole. */

import { closeSync, mkdirSync, openSync, realpathSync, rmSync, statSync, writeSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { printWarning } from "../runtime/warning.ts";
import { RunError } from "../support/diagnostics/errors.ts";
import { requireNotInput } from "./inputs.ts";
import { pause, replaceFile } from "./replace.ts";
import { codeOf, writing } from "./system-error.ts";

const LOCKED_HINT = "close any program that has the old file open, and rename the new one";

export interface Sink {
  write(bytes: Uint8Array): void;
  /** Renames the finished file into place, or to `path`. Gives whether there is a file now. If the old one is locked, `whereKept` has the new one's name. */
  keep(path?: string): boolean;
  discard(): void;
}

export function writeFully(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done, bytes.length - done, position === undefined ? null : position + done);
    } catch (error) {
      // A non-blocking pipe is full, so wait a moment for its reader.
      if (codeOf(error) !== "EAGAIN") throw error;
      pause(1);
    }
  }
}

export const temporaryBeside = (path: string, suffix: string): string =>
  join(dirname(path), `.${basename(path)}.${process.pid}.${suffix}`);

const streamSink = (descriptor: number, name: string): Sink => ({
  write: (bytes) => writing(name, () => writeFully(descriptor, bytes)),
  keep: () => false,
  discard() {},
});

/** Is told that a file could not be replaced, and where the new one is. */
type OnLocked = (message: string, hint: string) => void;

const warned = new Set<string>();

export const warnOfLocked: OnLocked = (message, hint) => {
  if (!warned.has(message)) printWarning(message, hint);
  warned.add(message);
};

/** `-` is standard output. A device or a pipe is written directly, since renaming would replace it. */
export function openSink(path: string, onLocked: OnLocked = warnOfLocked): Sink {
  if (path === "-") return streamSink(1, "standard output");
  requireNotInput(path);
  return writing(path, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return streamSink(openSync(path, "w"), path);
    const real = existing ? realpathSync(path) : path;
    mkdirSync(dirname(real), { recursive: true });
    const temporary = temporaryBeside(real, "tmp");
    let descriptor: number | undefined = openSync(temporary, "w", existing?.mode);
    const close = (): void => {
      if (descriptor !== undefined) closeSync(descriptor);
      descriptor = undefined;
    };
    // After a write has failed, the file may end in the middle of a number.
    let torn = false;
    let isKept = false;
    return {
      write(bytes) {
        if (torn) return;
        torn = true;
        writing(path, () => writeFully(descriptor as number, bytes));
        torn = false;
      },
      keep: (target = real) =>
        writing(target, () => {
          close();
          if (torn) return false;
          requireNotInput(target);
          const kept = replaceFile(temporary, target);
          isKept = true;
          if (kept !== target) onLocked(`cannot replace ${target}, so the new file is ${kept}`, LOCKED_HINT);
          return true;
        }),
      discard() {
        close();
        if (!isKept) rmSync(temporary, { force: true });
      },
    };
  });
}

/**
 * Writes files so that a failure leaves all the old ones as they were. None may be one of `inputs`.
 * One that is locked is kept under another name. That is an error, unless `onLocked` is given.
 */
export function writeFiles(
  files: ReadonlyMap<string, (sink: Sink) => void>,
  inputs: readonly string[] = [],
  onLocked?: OnLocked,
): void {
  const locked: string[] = [];
  const note = onLocked ?? ((message) => void locked.push(message));
  for (const path of files.keys()) requireNotInput(path, inputs);
  const sinks: Sink[] = [];
  try {
    for (const [path, write] of files) write(sinks[sinks.push(openSink(path, note)) - 1]);
    for (const sink of sinks) sink.keep();
  } finally {
    for (const sink of sinks) sink.discard();
  }
  if (locked.length > 0) throw new RunError(locked.join("; "), LOCKED_HINT);
}
