/** Bytes to text, and back. */

import { range } from "../ir/matrix.ts";

/** With no byte-order mark, UTF-16 shows by the zero byte of its first character. */
function wideOrder([first, second]: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : undefined;
}

/** Some versions of Node take Windows-1252 for Latin-1, unless they decode a stream. */
const decodeWindows1252 = (bytes: Uint8Array): string =>
  new TextDecoder("windows-1252").decode(bytes, { stream: true });

/** UTF-16 or UTF-8, or failing those Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const wide = wideOrder(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return decodeWindows1252(bytes);
  }
}

export interface Encoding {
  encode(text: string): Uint8Array;
  /** The encoding has every character. Windows-1252 does not. */
  readonly unicode: boolean;
}

function encodeWindows1252(text: string): Uint8Array {
  const characters = decodeWindows1252(Uint8Array.from(range(256)));
  return Uint8Array.from(text, (character) => characters.indexOf(character));
}

const ENCODINGS: readonly Encoding[] = [
  ...["", "\ufeff"].flatMap((mark) => [
    { unicode: true, encode: (text: string) => Buffer.from(mark + text) },
    { unicode: true, encode: (text: string) => Buffer.from(mark + text, "utf16le") },
    { unicode: true, encode: (text: string) => Buffer.from(mark + text, "utf16le").swap16() },
  ]),
  { unicode: false, encode: encodeWindows1252 },
];

/** The encoding, with or without a byte-order mark, that gives these very bytes back. */
export function encodingOf(bytes: Uint8Array): Encoding | undefined {
  const text = decodeText(bytes);
  return ENCODINGS.find(({ encode }) => Buffer.compare(encode(text), bytes) === 0);
}
