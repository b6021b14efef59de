/** Reads the data file that a spec names, and reports its errors at the spec's key or at the file's line. */

import { cached } from "../../support/collections.ts";
import { listing } from "../../support/diagnostics/format.ts";
import { Rejection, reject, type Source } from "../../support/diagnostics/problems.ts";
import { suggest, typographyHint } from "../../support/diagnostics/suggest.ts";
import type { Cursor, Key } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import { PATH_HINT } from "../syntax/hints.ts";
import { binaryError, isBinary, wrongFormat } from "./binary.ts";
import { readColumnChoice } from "./column-choice.ts";
import { withColumns, withoutIndex, withTimeConverted } from "./columns.ts";
import { readCsv } from "./csv.ts";
import { readCsvColumns } from "./csv-columns.ts";
import { type ColumnChoice, type DataArray, DataError, type Files, TooLarge } from "./files.ts";
import { readNpy } from "./npy.ts";
import { Npz } from "./npz.ts";

function readJson(text: string): DataArray {
  const hint = "give a list of numbers, or lists of equal lists";
  let level: unknown[];
  try {
    level = [JSON.parse(text)];
  } catch (error) {
    throw new DataError(`it is not valid JSON: ${(error as Error).message}`, hint);
  }
  const shape: number[] = [];
  while (Array.isArray(level[0])) {
    const { length } = level[0];
    if (!level.every((list) => Array.isArray(list) && list.length === length))
      throw new DataError("its lists differ in length", hint);
    shape.push(length);
    level = level.flat();
  }
  if (!level.every((value) => typeof value === "number"))
    throw new DataError("it holds something other than numbers", hint);
  return { shape, values: Float64Array.from(level) };
}

export interface DataFile extends DataArray {
  /** Rejects a row of the file, at its line if it has lines. */
  rejectRow(row: number, message: string, hint: string): never;
  /** Reads the time of each row, where an NPZ file keeps those in an array of their own. */
  readonly times?: () => DataArray;
}

/** Like `Cursor.oneOf`, for keys that include `file`. Rejects `array` and `columns` beside any other key. */
export function formOf<V, K extends Key<V>>(cursor: Cursor<V>, keys: readonly K[]): K {
  const form = cursor.oneOf(keys);
  if (form !== "file") cursor.forbid(["array", "columns"] as Key<V>[], 'goes only with "file"');
  return form;
}

/** Whether text that may be an expression is rather the name of a file. */
export const namesDataFile = (text: string): boolean => /\.(csv|tsv|txt|npy|npz|json)$/i.test(text);

/** The key `array` that stands beside a key `file`. */
const arrayBeside = (file: Cursor<string>): Cursor<string> | undefined =>
  file.key === "file" ? (file.parent as Cursor<{ array?: string }>).get("array") : undefined;

const columnsBeside = (file: Cursor<string>): Cursor<Spec.Columns> | undefined =>
  file.key === "file" ? (file.parent as Cursor<{ columns?: Spec.Columns }>).get("columns") : undefined;

/** Picks the columns of a table that has headings. */
type Arrange = (table: DataArray) => DataArray;

type Fail = (message: string, hint: string, line?: number) => never;

/** Turns what goes wrong in reading a file into a rejection. */
function attempt<T>(cursor: Cursor<string>, path: string, fail: Fail, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof Rejection) throw error;
    if (error instanceof DataError) return fail(error.message, error.hint, error.line);
    const hint =
      error instanceof TooLarge
        ? "keep fewer numbers in it; NPY holds the most"
        : (typographyHint(cursor.value) ?? PATH_HINT);
    return cursor.reject(`cannot read ${path}: ${(error as Error).message}`, hint);
  }
}

function checked(array: DataArray, fail: Fail): DataFile {
  if (array.values.length === 0) fail("it holds no numbers", "give at least one");
  if (!array.values.every(Number.isFinite))
    fail("it holds a value that is not finite", "replace each NaN and infinity");
  return {
    ...array,
    rejectRow: (row, message, hint) =>
      fail(array.lines ? message : `in row ${row}, ${message}`, hint, array.lines?.[row]),
  };
}

/** The name of the array of an NPZ file that the spec means. */
function chooseArray({ names, dataNames }: Npz, path: string, file: Cursor<string>): string {
  if (names.length === 0) file.reject(`${path} holds no arrays`, "write it with numpy.savez");
  const array = arrayBeside(file);
  if (array && names.includes(array.value)) return array.value;
  if (array) return array.reject(`${path} has no array "${array.value}"`, suggest(array.value, names, "arrays"));
  if (dataNames.length === 1) return dataNames[0];
  return file.reject(
    `${path} holds ${dataNames.length} arrays: ${listing(dataNames)}`,
    `say which, as in {file: ${file.value}, array: ${dataNames[0]}}`,
  );
}

/**
 * Reads the data file that a cursor names, by its extension: NPZ, NPY, JSON, or else CSV.
 * @param timeFirst For a table that has a column of times: finds it, if the spec lists no `columns`, and puts it first.
 */
export function readData(cursor: Cursor<string>, timeFirst?: Arrange): DataFile {
  const { files } = cursor.scope.data;
  const listed = columnsBeside(cursor);
  const choice = listed && readColumnChoice(listed, timeFirst !== undefined);
  const given = files.array?.(cursor.value);
  if (given) {
    const fail: Fail = (message, hint) => cursor.reject(message, hint);
    const array = choice ? attempt(cursor, cursor.value, fail, () => withColumns(given, choice)) : given;
    return { ...array, rejectRow: (row, message, hint) => fail(`in row ${row}, ${message}`, hint) };
  }
  const path = files.resolve(cursor.value, cursor.source.file);
  if (/\.npz$/i.test(path)) return readArchive(cursor, path, timeFirst !== undefined);
  arrayBeside(cursor)?.reject(`"array" is for NPZ files, and ${path} is not one`, "remove it", "key");
  if (!choice) return readPlain(cursor, path, timeFirst ?? withoutIndex);
  return readPlain(cursor, path, timeFirst ? withTimeConverted : (table) => table, choice);
}

/** Reads a file whose magic bytes should be `start`. A file in another known format is rejected with that format's name. */
function bytesOf(files: Files, path: string, start: string): Uint8Array {
  const bytes = files.bytes(path);
  const wrong = String.fromCharCode(...bytes.subarray(0, start.length)) !== start && wrongFormat(path, bytes);
  if (wrong) throw wrong;
  return bytes;
}

function readArchive(cursor: Cursor<string>, path: string, timed: boolean): DataFile {
  const { files, archives } = cursor.scope.data;
  const failIn =
    (what: string): Fail =>
    (message, hint) =>
      cursor.reject(`cannot use ${what}: ${message}`, hint);
  const open = (): Npz => new Npz(files.unzip(bytesOf(files, path, "PK")));
  const npz = attempt(cursor, path, failIn(path), () => cached(archives, path, open));
  const take = (name: string, choice?: ColumnChoice): DataFile => {
    const fail = failIn(`the array "${name}" of ${path}`);
    const array = attempt(cursor, path, fail, () => (choice ? withColumns(npz.read(name), choice) : npz.read(name)));
    return checked(array, fail);
  };
  const name = chooseArray(npz, path, cursor);
  const times = npz.timesOf(name);
  const listed = columnsBeside(cursor);
  const choice = listed && readColumnChoice(listed, timed && times === undefined);
  return { ...take(name, choice), times: times === undefined ? undefined : () => take(times) };
}

function readPlain(cursor: Cursor<string>, path: string, arrange: Arrange, choice?: ColumnChoice): DataFile {
  const { files, arrays, texts } = cursor.scope.data;
  let text: string | undefined;
  const fail: Fail = (message, hint, line) => {
    if (line === undefined || text === undefined) return cursor.reject(`cannot use ${path}: ${message}`, hint);
    const source: Source = { file: path, text, usedAt: cursor.place };
    const ending = /\r\n?|\n/g;
    for (let passed = 1; passed < line; passed++) ending.exec(text);
    return reject({ source }, message, hint, ending.lastIndex);
  };
  const loadText = (): string => {
    text = files.text(path);
    if (isBinary(text)) throw binaryError(path, files.bytes(path));
    return text;
  };
  const load = (): { array: DataArray; text?: string } => {
    if (/\.npy$/i.test(path)) return { array: readNpy(bytesOf(files, path, "\x93NUMPY")) };
    text = loadText();
    return { array: /\.json$/i.test(path) ? readJson(text) : readCsv(text, files), text };
  };
  const read = (): DataArray => {
    if (choice && !/\.(npy|json)$/i.test(path)) {
      text = cached(texts, path, loadText);
      return readCsvColumns(text, files, choice);
    }
    const loaded = cached(arrays, path, load);
    text = loaded.text;
    return choice ? withColumns(loaded.array, choice) : loaded.array;
  };
  const array = attempt(cursor, path, fail, () => arrange(read()));
  const { warning } = array;
  if (warning) cursor.scope.problems.warn(cursor.place, `${path}:${warning.line}: ${warning.message}`, warning.hint);
  return checked(array, fail);
}
