import { readFileSync } from "node:fs";
import { UsageError } from "../support/diagnostics/errors.ts";
import { writeFiles } from "./sink.ts";
import { explain } from "./system-error.ts";

export function readCheckpoint(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${explain(error)}`, "give a file that nefc run --save wrote");
  }
}

export const writeCheckpoint = (path: string, bytes: Uint8Array, inputs: readonly string[]): void =>
  writeFiles(new Map([[path, (sink) => sink.write(bytes)]]), inputs);
