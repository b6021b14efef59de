import {
  closeSync,
  existsSync,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  realpathSync,
  statSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, join, parse, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Files } from "../frontend/data/files.ts";
import { TooLarge } from "../frontend/data/files.ts";
import { SpecError } from "../support/diagnostics/errors.ts";
import { LIMITS } from "../support/diagnostics/limits.ts";
import type { Source } from "../support/diagnostics/problems.ts";
import { composed } from "../support/unicode.ts";
import { decodeText } from "./encoding.ts";
import { noteInput } from "./inputs.ts";
import { locate } from "./locate.ts";
import { unzip } from "./npz/zip.ts";
import { explain } from "./system-error.ts";

/** A file's text as the frontend takes it, with names in one normal form. */
export const textOf = (bytes: Uint8Array): string => composed(decodeText(bytes));

interface Limit {
  readonly bytes: number;
  readonly noun: string;
}

const SPEC: Limit = { bytes: LIMITS.specBytes, noun: "a YAML or JSON file" };

function limitOf(path: string): Limit {
  if (/\.(ya?ml|json)$/i.test(path)) return SPEC;
  if (/\.ckpt$/i.test(path)) return { bytes: LIMITS.npyBytes, noun: "a checkpoint" };
  if (/\.npz$/i.test(path)) return { bytes: LIMITS.npzBytes, noun: "an NPZ file" };
  return /\.npy$/i.test(path)
    ? { bytes: LIMITS.npyBytes, noun: "an NPY file" }
    : { bytes: LIMITS.csvBytes, noun: "a CSV file" };
}

const CHUNK = 1 << 16;

/** A plain file is measured before it is read. A pipe or a device is read no further than the limit. */
function readWithin(path: string, { bytes, noun }: Limit): Uint8Array {
  const requireRoom = (size: number): void => {
    if (size > bytes) throw new TooLarge(`it is larger than ${bytes / 2 ** 20} MiB, the limit for ${noun}`);
  };
  const descriptor = openSync(path, "r");
  try {
    const stats = fstatSync(descriptor);
    requireRoom(stats.size);
    if (stats.isFile() && stats.size > 0) return readFileSync(descriptor);
    const chunk = Buffer.alloc(CHUNK);
    const parts = [] as Buffer[];
    for (let size = 0; ; ) {
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(parts);
      size += length;
      requireRoom(size);
      parts.push(Buffer.from(chunk.subarray(0, length)));
    }
  } finally {
    closeSync(descriptor);
  }
}

/** The text of a file that nefc may write anew, such as a lock. Throws the system's error. */
export const readOwnText = (path: string): string => textOf(readWithin(path, SPEC));

export function readSpecFile(path: string | URL): { source: Source; stem: string } {
  const file = path instanceof URL ? fileURLToPath(path) : path;
  noteInput(file);
  try {
    return { source: { file, text: readOwnText(file) }, stem: composed(parse(file).name) };
  } catch (error) {
    const message = `cannot read the spec: ${explain(error)}`;
    const hint =
      error instanceof TooLarge
        ? "keep large matrices in NPY files, and repeat networks with use"
        : "give the path of a YAML or JSON file";
    throw new SpecError([{ severity: "error", message, hint, file, path: "" }]);
  }
}

function bytes(path: string): Uint8Array {
  noteInput(path);
  try {
    if (!statSync(path).isFile()) throw new Error("it is not a plain file");
    return readWithin(path, limitOf(path));
  } catch (error) {
    throw error instanceof TooLarge ? error : new Error(explain(error));
  }
}

/** A file that ships with nefc. */
export const packagePath = (name: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("nefc/package.json")), name);

type CsvParser = typeof import("./csv/parse.ts");
let csv: CsvParser | undefined;

export const diskFiles: Files = {
  resolve(name, from) {
    const path = name.replaceAll("\\", "/");
    return locate(isAbsolute(path) ? path : join(dirname(from), path));
  },
  identify: (path) => (existsSync(path) ? realpathSync(path) : resolve(path)),
  standardNames: () => readdirSync(packagePath("std")).map((name) => parse(name).name),
  standardPath: (name) => packagePath(`std/${name}.yaml`),
  bytes,
  unzip,
  text: (path) => textOf(bytes(path)),
  cells(line, delimiter) {
    // Most specs name no CSV file with quotes, and need not wait for its parser to load.
    csv ??= createRequire(import.meta.url)(packagePath("dist/csv-parse.cjs")) as CsvParser;
    return csv.parse(line, { delimiter, relax_quotes: true, trim: delimiter !== " " && delimiter !== "\t" })[0];
  },
};
