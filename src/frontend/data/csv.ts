/** A table of numbers, as people, spreadsheets, NumPy and pandas write it. docs/files.md lists the forms. */

import { count } from "../../support/diagnostics/format.ts";
import { type DataArray, DataError, type DataWarning, type Files, type TableHeader } from "./files.ts";
import { type CsvRow, headerOf } from "./header.ts";

export const NUMBER = /^[+-]?(\d+(\.\d*|,\d+)?|\.\d+)(e[+-]?\d+)?$/i;
export const MISSING = /^[+-]?(nan|inf|infinity|n\/?a|null|none|#.*)$/i;
const STARTS_AS_NUMBER = /^[^\p{L}\d]{0,2}\d/u;
/** A number such as 1,234 or 1.234, whose mark may group thousands. */
const GROUPED = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
/** A spreadsheet's errors, such as #N/A and #DIV/0!, are cells. */
const COMMENT = /(?:^"?|\s)#(?!N\/A|[A-Z/0]{3,8}[!?])/;

const PANDAS_HEADER = {
  message: "this row may be the column numbers that pandas writes as a header",
  hint: "write the file with to_csv(header=False, index=False); if the row is data, write its 0 as 0.0",
};

/** Yields each line, split into its content and its comment. */
function* linesOf(text: string): Generator<{ written: string; comment?: string }> {
  const ending = /\r\n?|\n|$/g;
  for (let start = 0; start < text.length; start = ending.lastIndex) {
    const line = text.slice(start, ending.exec(text)?.index).replaceAll("\u2212", "-");
    const at = line.includes("#") ? line.search(COMMENT) : -1;
    yield at < 0 ? { written: line } : { written: line.slice(0, at), comment: line.slice(at).replace(/^["\s]?#+/, "") };
  }
}

/** A line's cells, trimmed. */
export function allCellsOf(line: string, delimiter: string, files: Files): string[] {
  const spaced = delimiter === " " ? line.trim().replace(/\s+/g, " ") : line;
  let cells = spaced.split(delimiter);
  try {
    if (line.includes('"')) cells = files.cells(spaced, delimiter);
  } catch {
    // An unclosed quote does not matter in a title. In a row of numbers it is reported later, as a bad cell.
  }
  return cells.map((cell) => cell.trim());
}

export function withoutEmptyEnd(cells: readonly string[]): string[] {
  let end = cells.length;
  while (cells[end - 1] === "") end--;
  return cells.slice(0, end);
}

const cellsOf = (line: string, delimiter: string, files: Files): string[] =>
  withoutEmptyEnd(allCellsOf(line, delimiter, files));

/** The cells of a comment, which may be the header that numpy.savetxt writes. Its delimiter is a space, whatever the header has. */
export const commentCells = (comment: string, delimiter: string, files: Files): string[] =>
  cellsOf(comment, delimiter === " " && comment.includes(",") ? "," : delimiter, files);

/** The last row is the surest to hold only numbers. */
function delimiterOf(last: string, files: Files): string {
  const present = [";", "\t", ","].filter((delimiter) => last.includes(delimiter));
  if (/\S\s+\S/.test(last)) present.push(" ");
  const fitsFrom = (first: number) => (delimiter: string) =>
    cellsOf(last, delimiter, files).every((cell, k) => k < first || cell === "" || NUMBER.test(cell));
  // The first cell may be the row's name.
  return present.find(fitsFrom(0)) ?? present.find(fitsFrom(1)) ?? present[0] ?? ",";
}

export const countsFrom = (first: number, cells: readonly string[]): boolean =>
  cells.every((cell, k) => cell === `${first + k}`);

/** A row of numbers with one bad cell counts as data, so that it is reported rather than taken for a header. */
function isData(cells: readonly string[], width: number): boolean {
  const [first, ...rest] = cells;
  if (NUMBER.test(first) || (MISSING.test(first) && cells.length === width)) return true;
  // pandas numbers the columns that have no names.
  if (/^[\p{L}_ ]*$/u.test(first) && countsFrom(0, rest)) return false;
  if (rest.length > 0 && rest.every((cell) => NUMBER.test(cell)))
    return cells.length === width || STARTS_AS_NUMBER.test(first);
  return cells.length === width && cells.every((cell) => STARTS_AS_NUMBER.test(cell));
}

/** Reads cells as numbers, and watches for a mark that may group thousands, as in 1,234. */
export class Numbers {
  private readonly seen = { ".": false, ",": false };
  private commaIsDecimal: boolean;
  private readonly ambiguous = new Map<string, { cell: string; line: number }>();

  constructor(delimiter: string) {
    this.commaIsDecimal = delimiter === ";";
  }

  read(cell: string, column: number, line: number): number {
    const mark = cell.includes(",") ? "," : cell.includes(".") ? "." : undefined;
    const value = NUMBER.test(cell) ? Number(mark === "," ? cell.replace(",", ".") : cell) : Number.NaN;
    if (!Number.isFinite(value)) {
      const hint =
        cell === ""
          ? "fill it in; nefc run leaves cells empty where probes differ in interval"
          : "give a plain number, with no unit and no mark between thousands; to leave out a column of text, list the others in columns";
      throw new DataError(
        `${cell === "" ? "an empty cell" : `"${cell.slice(0, 40).replace(/\p{Cc}/gu, "?")}"`} in column ${column + 1} is not a finite number`,
        hint,
        line,
      );
    }
    if (!mark) return value;
    this.seen[mark] = true;
    if (!GROUPED.test(cell)) this.commaIsDecimal ||= mark === ",";
    else if (!this.ambiguous.has(mark)) this.ambiguous.set(mark, { cell, line });
    return value;
  }

  requireUnambiguous(): void {
    for (const [mark, { cell, line }] of this.ambiguous) {
      if (mark === "." ? !this.seen[","] : this.commaIsDecimal && !this.seen["."]) continue;
      throw new DataError(
        `"${cell}" is ambiguous: its "${mark}" may be a decimal mark, or group thousands`,
        "use decimal points throughout, and no mark between thousands",
        line,
      );
    }
  }
}

/** R puts the name of each row in quotes, even if it is a number, and leaves the other numbers bare. */
const startsWithLabel = (written: string, [first]: readonly string[]): boolean =>
  /^\s*"\d+"[^"]+$/.test(written) || !(first === "" || NUMBER.test(first) || MISSING.test(first));

/** Without quotes, the row numbers of R's write.table show only by the heading that they lack. */
function unheadedIndex(
  { shape: [rows, width], values }: DataArray,
  header: TableHeader | undefined,
): DataWarning | undefined {
  // One cell above two columns is as likely a title.
  if (width < 3 || header?.unplaced?.length !== width - 1 || rows < 2 || (values[0] !== 0 && values[0] !== 1))
    return undefined;
  for (let row = 1; row < rows; row++) if (values[row * width] !== values[0] + row) return undefined;
  return {
    message: "a heading is missing, so the first column may only number the rows, but it is read as data",
    hint: "write the file with row.names=FALSE, or give each column a heading",
    line: header.line,
  };
}

/** A first row with a bad or empty cell passes for a header. Losing it would drop a spike, or move all rows that have no time. */
function lostFirstRow(above: readonly CsvRow[], width: number): DataWarning | undefined {
  const [names, row] = above;
  if (!row || names.cells.length !== width || row.cells.length !== width) return undefined;
  if (!row.cells.every((cell) => cell === "" || NUMBER.test(cell) || /\p{Nd}[.,\uff0e]\p{Nd}/u.test(cell)))
    return undefined;
  return {
    message: "this row is passed over as a header, but may be data with a cell that is no number",
    hint: "give each cell a plain number, or remove the row",
    line: row.line,
  };
}

export function readCsv(text: string, files: Files): DataArray {
  let last = "";
  let mostRows = 0;
  for (const { written: line } of linesOf(text)) {
    if (/\d/.test(line)) last = line;
    if (line !== "") mostRows++;
  }
  const delimiter = delimiterOf(last, files);
  const lastCells = cellsOf(last, delimiter, files);
  const firstFilled = lastCells.findIndex((cell) => cell !== "");
  // Empty columns to the left of the table.
  const margin = Math.max(0, firstFilled);

  const numbers = new Numbers(delimiter);
  const lines = new Uint32Array(mostRows);
  let values = new Float64Array(0);
  let rows = 0;
  let line = 0;
  const above: { rows: CsvRow[]; comment?: CsvRow } = { rows: [] };
  let first: CsvRow | undefined;
  let header: TableHeader | undefined;
  // The columns of row names, which are not read.
  let skipped = 0;
  let laterAreFloats = true;
  let maybeOneColumn = delimiter === ",";
  for (const { written, comment } of linesOf(text)) {
    line++;
    if (!first && comment?.trim() && written.trim() === "")
      above.comment = { cells: commentCells(comment, delimiter, files), line };
    let cells = cellsOf(written, delimiter, files);
    // This is how pandas writes a missing value in a single column.
    if (written === '""' && (first || (above.rows.length > 0 && lastCells.length === 1))) cells = [""];
    if (cells.length === 0) continue;
    if (margin > 0 && cells.slice(0, margin).every((cell) => cell === "")) cells = cells.slice(margin);
    if (!first && !isData(cells, lastCells.length - margin)) {
      above.rows = [...above.rows.slice(-1), { cells, line }];
      continue;
    }
    if (!first) {
      values = new Float64Array(Math.min(mostRows * cells.length, text.length));
      header = headerOf(above, cells, startsWithLabel(written, cells));
      skipped = header?.labelled ? 1 : 0;
    } else laterAreFloats &&= cells.every((cell) => /[.e]/.test(cell));
    first ??= { cells, line };
    const width = first.cells.length;
    if (cells.length !== width) {
      const commas =
        delimiter === "," && !written.includes(".") ? "; with decimal commas, put semicolons between cells" : "";
      throw new DataError(
        `this row has ${count(cells.length, "cell")}, but the first has ${width}`,
        `give every row the same number${commas}`,
        line,
      );
    }
    maybeOneColumn &&= width === 2 && /^\s*[+-]?\d+,\d+([eE][+-]?\d+)?\s*$/.test(written);
    for (let column = skipped; column < width; column++)
      values[rows * (width - skipped) + column - skipped] = numbers.read(cells[column], column, line);
    lines[rows++] = line;
  }
  if (!first) throw new DataError("it holds no row of numbers", "give rows such as 0.1,2.5", 1);
  numbers.requireUnambiguous();

  const width = first.cells.length - skipped;
  const table = { shape: [rows, width], values: values.subarray(0, rows * width), lines: lines.subarray(0, rows) };
  const maybeHeader = above.rows.length === 0 && rows > 1 && laterAreFloats && countsFrom(0, first.cells);
  // If the first column rises from that row on, as times do, the row is most likely data.
  if (maybeHeader && table.lines.some((_, row) => values[row * width] <= values[(row - 1) * width]))
    throw new DataError(PANDAS_HEADER.message, PANDAS_HEADER.hint, first.line);
  return {
    ...table,
    header,
    warning: maybeHeader
      ? { ...PANDAS_HEADER, message: `${PANDAS_HEADER.message}, but is read as data`, line: first.line }
      : (lostFirstRow(above.rows, first.cells.length) ?? unheadedIndex(table, header)),
    maybeOneColumn: maybeOneColumn && above.rows.at(-1)?.cells.length !== 2,
  };
}
