import { readFileSync } from "node:fs";
import { parse } from "node:path";
import { fileURLToPath } from "node:url";
import { SpecError } from "../ir/errors.ts";
import type { Source } from "../ir/problems.ts";
import { explain } from "./system-error.ts";

/** Decodes by the byte-order mark. With none it is UTF-8, or failing that Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

export function readSpecFile(path: string | URL): { source: Source; stem: string } {
  const file = path instanceof URL ? fileURLToPath(path) : path;
  try {
    return { source: { file, text: decodeText(readFileSync(file)) }, stem: parse(file).name };
  } catch (error) {
    const message = `cannot read the spec: ${explain(error)}`;
    throw new SpecError([{ severity: "error", message, hint: "give the path of a YAML or JSON file", file, path: "" }]);
  }
}
