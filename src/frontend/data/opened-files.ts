import type { Checkpoint } from "../../runtime/checkpoint/file.ts";
import type { DataArray, Files } from "./files.ts";
import type { Npz } from "./npz.ts";

/** The data files that a spec has read so far, by path, so that each is read once. */
export class OpenedFiles {
  readonly arrays = new Map<string, { array: DataArray; text?: string }>();
  readonly archives = new Map<string, Npz>();
  /** The CSV files of which only some columns are read. */
  readonly texts = new Map<string, string>();
  readonly checkpoints = new Map<string, Checkpoint>();

  constructor(readonly files: Files) {}

  get paths(): string[] {
    return [...new Set([this.arrays, this.archives, this.texts, this.checkpoints].flatMap((read) => [...read.keys()]))];
  }
}
