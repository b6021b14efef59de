/** NumPy's NPZ format: an archive of NPY files, each of which is read only if it is asked for. */

import { cached } from "../../support/collections.ts";
import { listing } from "../../support/diagnostics/format.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { composed } from "../../support/unicode.ts";
import type { Cursor } from "../cursor.ts";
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

  /** The name of the array that the spec means. */
  choose(path: string, file: Cursor<string>, array: Cursor<string> | undefined): string {
    const { members } = this;
    if (members.size === 0) file.reject(`${path} holds no arrays`, "write it with numpy.savez");
    if (array && members.has(array.value)) return array.value;
    if (array)
      return array.reject(`${path} has no array "${array.value}"`, suggest(array.value, members.keys(), "arrays"));
    const names = [...members.keys()].filter(
      (name) => !(name.endsWith(TIME) && members.has(name.slice(0, -TIME.length))),
    );
    if (names.length === 1) return names[0];
    return file.reject(
      `${path} holds ${names.length} arrays: ${listing(names)}`,
      `say which, as in {file: ${file.value}, array: ${names[0]}}`,
    );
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
