/** Reads the members of a zip archive, stored or deflated. fflate would not check their checksums. */

import { createRequire } from "node:module";
import { type Archive, DataError, TooLarge } from "../../frontend/data/files.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";

type Zlib = typeof import("node:zlib");

/** The signatures of the records. Their fields are at the offsets that PKWARE's APPNOTE gives. */
const LOCAL_HEADER = 0x04034b50;
const DIRECTORY_ENTRY = 0x02014b50;
const END = 0x06054b50;
const END_64 = 0x06064b50;
const END_64_LOCATOR = 0x07064b50;

/** A field with this value has its real value in the ZIP64 extension. */
const WIDENED = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;

const HINT = "write it again, with numpy.savez or numpy.savez_compressed";
const damaged = (): DataError => new DataError("it is damaged or cut short", HINT);

interface Entry {
  readonly name: string;
  readonly encrypted: boolean;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly packedSize: number;
  readonly offset: number;
}

/** An unsigned little-endian field. */
function field(zip: Buffer, at: number, width: 2 | 4 | 8): number {
  if (at < 0 || at + width > zip.length) throw damaged();
  return width === 8 ? Number(zip.readBigUInt64LE(at)) : zip.readUIntLE(at, width);
}

function requireRecord(zip: Buffer, at: number, signature: number): void {
  if (field(zip, at, 4) !== signature) throw damaged();
}

function findDirectory(zip: Buffer): { start: number; entries: number } {
  // The last record has 22 bytes, and then a comment of up to 65,535.
  const earliest = Math.max(0, zip.length - 22 - 0xffff);
  let end = zip.length - 22;
  while (end >= earliest && field(zip, end, 4) !== END) end--;
  if (end < earliest)
    throw zip.toString("latin1", 0, 2) === "PK" ? damaged() : new DataError("it is not an NPZ file", HINT);
  if (end < 20 || field(zip, end - 20, 4) !== END_64_LOCATOR)
    return { start: field(zip, end + 16, 4), entries: field(zip, end + 10, 2) };
  const wide = field(zip, end - 12, 8);
  requireRecord(zip, wide, END_64);
  return { start: field(zip, wide + 48, 8), entries: field(zip, wide + 32, 8) };
}

function* entriesOf(zip: Buffer): Generator<Entry> {
  const { start, entries } = findDirectory(zip);
  for (let k = 0, at = start; k < entries; k++) {
    requireRecord(zip, at, DIRECTORY_ENTRY);
    const extras = at + 46 + field(zip, at + 28, 2);
    const comment = extras + field(zip, at + 30, 2);
    let extra = extras;
    while (extra + 4 <= comment && field(zip, extra, 2) !== 1) extra += 4 + field(zip, extra + 2, 2);
    // The extension lists only the fields that were widened, in the order in which they are read here.
    let widened = 0;
    const wide = (value: number): number => (value === WIDENED ? field(zip, extra + 4 + 8 * widened++, 8) : value);
    yield {
      name: zip.toString("utf8", at + 46, extras),
      encrypted: (field(zip, at + 8, 2) & 1) === 1,
      method: field(zip, at + 10, 2),
      checksum: field(zip, at + 16, 4),
      size: wide(field(zip, at + 24, 4)),
      packedSize: wide(field(zip, at + 20, 4)),
      offset: wide(field(zip, at + 42, 4)),
    };
    at = comment + field(zip, at + 32, 2);
  }
}

function checksumOf(zlib: Zlib, bytes: Uint8Array): number {
  if (zlib.crc32) return zlib.crc32(bytes);
  // Node has no crc32 before 20.15. A gzip stream ends with the same checksum, and then the size.
  const stream = zlib.gzipSync(bytes, { level: 0 });
  return stream.readUInt32LE(stream.length - 8);
}

function unpack(zlib: Zlib, zip: Buffer, { encrypted, method, checksum, size, packedSize, offset }: Entry): Uint8Array {
  if (encrypted || (method !== STORED && method !== DEFLATED))
    throw new DataError("it is encrypted, or compressed in a way that NumPy does not use", HINT);
  requireRecord(zip, offset, LOCAL_HEADER);
  const start = offset + 30 + field(zip, offset + 26, 2) + field(zip, offset + 28, 2);
  let bytes = zip.subarray(start, start + packedSize);
  try {
    if (method === DEFLATED) bytes = zlib.inflateRawSync(bytes, { maxOutputLength: Math.max(1, size) });
  } catch {
    throw damaged();
  }
  if (bytes.length !== size || checksumOf(zlib, bytes) !== checksum) throw damaged();
  return bytes;
}

export function unzip(bytes: Uint8Array): Archive {
  // Most specs name no archive, and need not wait for zlib to load.
  const zlib = createRequire(import.meta.url)("node:zlib") as Zlib;
  const zip = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let unpacked = 0;
  const open = (entry: Entry) => (): Uint8Array => {
    if (unpacked + entry.size > LIMITS.npzBytes)
      throw new TooLarge(`its arrays unpack to more than ${LIMITS.npzBytes / 2 ** 20} MiB, the limit for an NPZ file`);
    const member = unpack(zlib, zip, entry);
    unpacked += entry.size;
    return member;
  };
  return new Map(Array.from(entriesOf(zip), (entry) => [entry.name, open(entry)]));
}
