import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, join, parse, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Files } from "../frontend/data/files.ts";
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

function bytes(path: string): Uint8Array {
  try {
    if (!statSync(path).isFile()) throw new Error("it is not a plain file");
    return readFileSync(path);
  } catch (error) {
    throw new Error(explain(error));
  }
}

/** A file that ships with nefc. */
export const packagePath = (name: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("nefc/package.json")), name);

export const diskFiles: Files = {
  resolve(name, from) {
    const path = name.replaceAll("\\", "/");
    return isAbsolute(path) ? path : join(dirname(from), path);
  },
  identify: (path) => (existsSync(path) ? realpathSync(path) : resolve(path)),
  standardNames: () => readdirSync(packagePath("std")).map((name) => parse(name).name),
  standardPath: (name) => packagePath(`std/${name}.yaml`),
  bytes,
  text: (path) => decodeText(bytes(path)),
  records(text, delimiter) {
    // Most specs name no CSV file, and need not wait for its parser to load.
    const { parse: parseCsv } = createRequire(import.meta.url)("csv-parse/sync") as typeof import("csv-parse/sync");
    const records: { cells: string[]; line: number }[] = [];
    const keep = (cells: string[], { lines }: { lines: number }): undefined =>
      void records.push({ cells, line: lines });
    parseCsv(
      text.replace(/\r\n?/g, "\n").replace(/^\s*?#.*$/gm, (comment) => comment.replace(/[^\n]/g, "")),
      {
        delimiter,
        relax_column_count: true,
        relax_quotes: true,
        trim: delimiter !== " " && delimiter !== "\t",
        on_record: keep,
      },
    );
    return records;
  },
};
