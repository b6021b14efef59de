import type { DataArray, Files } from "./files.ts";
import type { Npz } from "./npz.ts";

/** The data files that a spec has read so far, by path, so that each is read once. */
export class OpenedFiles {
  readonly arrays = new Map<string, { array: DataArray; text?: string }>();
  readonly archives = new Map<string, Npz>();

  constructor(readonly files: Files) {}

  get paths(): string[] {
    return [...this.arrays.keys(), ...this.archives.keys()];
  }
}
