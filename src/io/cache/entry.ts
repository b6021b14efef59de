/**
 * One file of the cache: 8 bytes that name the format, a SHA-256 of the key and the body, and the body.
 * The body is 64-bit floats: the number of arrays, their lengths, and then their values.
 */

import { createHash } from "node:crypto";
import { total } from "../../support/collections.ts";

const FORMAT = Buffer.from("nefc-c1\n");
const HEADER_BYTES = FORMAT.length + 32;

/** The hash covers the key, so that an entry stored under another key counts as damaged. */
const headerOf = (key: string, body: Uint8Array): Buffer =>
  Buffer.concat([FORMAT, createHash("sha256").update(key).update(body).digest()]);

export function encodeEntry(key: string, arrays: readonly Float64Array[]): Uint8Array {
  const parts = [Float64Array.from([arrays.length, ...arrays.map(({ length }) => length)]), ...arrays];
  const bytes = new Uint8Array(HEADER_BYTES + total(parts, ({ byteLength }) => byteLength));
  const body = new Float64Array(bytes.buffer, HEADER_BYTES);
  let at = 0;
  for (const part of parts) {
    body.set(part, at);
    at += part.length;
  }
  bytes.set(headerOf(key, bytes.subarray(HEADER_BYTES)));
  return bytes;
}

/** Gives nothing for a file that is damaged, or of another format. */
export function decodeEntry(key: string, bytes: Uint8Array): Float64Array[] | undefined {
  if (!headerOf(key, bytes.subarray(HEADER_BYTES)).equals(bytes.subarray(0, HEADER_BYTES))) return undefined;
  // The copy is aligned for 64-bit floats, which the file's buffer need not be.
  const body = new Float64Array(new Uint8Array(bytes.subarray(HEADER_BYTES)).buffer);
  let at = 1 + body[0];
  return Array.from(body.subarray(1, at), (length) => {
    at += length;
    return body.subarray(at - length, at);
  });
}
