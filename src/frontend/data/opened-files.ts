import type { DataArray, Files } from "./files.ts";
import type { Npz } from "./npz.ts";

/** The data files that a spec has read so far, by path, so that each is read once. */
export class OpenedFiles {
  readonly arrays = new Map<string, { array: DataArray; text?: string }>();
  readonly archives = new Map<string, Npz>();
  /** The CSV files of which only some columns are read. */
  readonly texts = new Map<string, string>();

  constructor(readonly files: Files) {}

  get paths(): string[] {
    return [...new Set([...this.arrays.keys(), ...this.archives.keys(), ...this.texts.keys()])];
  }
}
