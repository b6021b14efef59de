/** NumPy's NPZ: a zip of NPY files, here uncompressed and written as a stream. */

import { Zip, ZipPassThrough } from "fflate";
import { roundUp } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { byteSize, count } from "../../support/diagnostics/format.ts";
import type { Sink } from "../sink.ts";

export interface NpzEntry {
  readonly name: string;
  readonly type: "<f4" | "<f8";
  readonly shape: readonly number[];
  /** The values in row-major order, in as many parts as is convenient. */
  readonly parts: Iterable<ArrayBufferView>;
}

export function npyHeader({ type, shape }: Pick<NpzEntry, "type" | "shape">): Uint8Array {
  const description = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.join(", ")}${shape.length === 1 ? "," : ""}), }`;
  // Ten bytes come before the description, and the data starts at a multiple of 64.
  const text = `${description.padEnd(roundUp(description.length + 11, 64) - 11)}\n`;
  return Buffer.from(`\x93NUMPY\x01\x00${String.fromCharCode(text.length % 256, text.length >> 8)}${text}`, "latin1");
}

/** A zip without the 64-bit extension holds 4 GiB in 65,535 files. */
export function requireZipRoom(arrays: number, bytes: number): void {
  if (arrays < 2 ** 16 && bytes + 1024 * arrays < 2 ** 32) return;
  const message = `${count(arrays, "array")} of ${byteSize(bytes)} in all do not fit in an NPZ file, which holds 65,535 and 4 GiB`;
  throw new UsageError(message, "write CSV, or record less");
}

export function writeNpz(sink: Sink, entries: Iterable<NpzEntry>): void {
  let failure: unknown;
  const zip = new Zip((error, bytes) => {
    try {
      failure ??= error ?? undefined;
      if (!failure) sink.write(bytes);
    } catch (cause) {
      failure = cause;
    }
  });
  for (const entry of entries) {
    const file = new ZipPassThrough(`${entry.name}.npy`);
    // A fixed date, so that the same run gives the same bytes.
    file.mtime = new Date(2000, 0, 1);
    zip.add(file);
    file.push(npyHeader(entry));
    for (const part of entry.parts) file.push(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
    file.push(new Uint8Array(0), true);
  }
  zip.end();
  if (failure) throw failure;
}
