/** NumPy's NPZ format: an archive of NPY files, each of which is read only if it is asked for. */

import { cached } from "../../support/collections.ts";
import { composed } from "../../support/unicode.ts";
import type { Archive, DataArray } from "./files.ts";
import { readNpy } from "./npy.ts";

/** `nefc run` writes the times of the probe `NAME` as `NAME.time`. */
const TIME = ".time";

export class Npz {
  private readonly members: Archive;
  private readonly arrays = new Map<string, DataArray>();

  constructor(archive: Archive) {
    const arrays = [...archive].filter(([name]) => name.endsWith(".npy"));
    this.members = new Map(arrays.map(([name, unpack]) => [composed(name.slice(0, -".npy".length)), unpack]));
  }

  get names(): string[] {
    return [...this.members.keys()];
  }

  /** The names of the arrays that are not the times of another. */
  get dataNames(): string[] {
    return this.names.filter((name) => !(name.endsWith(TIME) && this.members.has(name.slice(0, -TIME.length))));
  }

  read(name: string): DataArray {
    const unpack = this.members.get(name) as () => Uint8Array;
    return cached(this.arrays, name, () => readNpy(unpack()));
  }

  /** The name of the array that has the times of this one's rows, if there is one. */
  timesOf(name: string): string | undefined {
    return this.members.has(name + TIME) ? name + TIME : undefined;
  }
}
