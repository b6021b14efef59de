/** Output that replaces the old file only once it is whole. */

import { closeSync, mkdirSync, openSync, realpathSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { codeOf, writing } from "./system-error.ts";

export interface Sink {
  write(bytes: Uint8Array): void;
  /** Puts the file in its place, or under another name. Gives whether there is a file there now. */
  keep(path?: string): boolean;
  discard(): void;
}

export function writeFully(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done, bytes.length - done, position === undefined ? null : position + done);
    } catch (error) {
      // A pipe that does not block is full, and its reader needs a moment.
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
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

/** `-` is standard output. A device or a pipe is written directly, since renaming would replace it. */
export function openSink(path: string): Sink {
  if (path === "-") return streamSink(1, "standard output");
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
    return {
      write: (bytes) => writing(path, () => writeFully(descriptor as number, bytes)),
      keep: (target = real) =>
        writing(target, () => {
          close();
          renameSync(temporary, target);
          return true;
        }),
      discard() {
        close();
        rmSync(temporary, { force: true });
      },
    };
  });
}

/** Writes files so that a failure leaves all the old ones as they were. */
export function writeFiles(files: ReadonlyMap<string, (sink: Sink) => void>): void {
  const sinks: Sink[] = [];
  try {
    for (const [path, write] of files) write(sinks[sinks.push(openSink(path)) - 1]);
    for (const sink of sinks) sink.keep();
  } finally {
    for (const sink of sinks) sink.discard();
  }
}
