/** Reads some columns of a CSV file whose other columns may hold any text. */

import { range } from "../../ir/matrix.ts";
import { count } from "../../support/diagnostics/format.ts";
import { allCellsOf, commentCells, countsFrom, MISSING, NUMBER, Numbers, withoutEmptyEnd } from "./csv.ts";
import { type ColumnChoice, type DataArray, DataError, type Files } from "./files.ts";
import { type CsvRow, headerOf } from "./header.ts";

/** A line, or several if a cell in quotes goes on past the end of one. */
const RECORD = /((?:(?<=^|[,;\t\r\n]) *"[^"]*(?:""[^"]*)*"(?= *(?:[,;\t\r\n]|$))|[^\r\n])*)(?:\r\n?|\n|$)/y;
/** Text may hold a "#", so only a whole line is a comment, or what follows a number. */
const COMMENT = /^\s*"?#+(?!N\/A|[A-Z/0]{3,8}[!?])/;

interface Line {
  readonly written: string;
  readonly line: number;
}

function* recordsOf(text: string): Generator<Line> {
  const record = new RegExp(RECORD);
  for (let line = 1; record.lastIndex < text.length; ) {
    const [whole, written] = record.exec(text) as RegExpExecArray;
    yield { written: written.replaceAll("\u2212", "-"), line };
    line += whole.match(/\r\n?|\n/g)?.length ?? 0;
  }
}

const bare = (cell = ""): string => cell.replace(/\s+#.*/, "");
const isNumber = (cell?: string): boolean => NUMBER.test(bare(cell));
const isText = (cell = ""): boolean => cell !== "" && !isNumber(cell) && !MISSING.test(cell);

/** The delimiter that finds the most numbers in a row. Text has spaces, so those count only if no other finds any. */
function delimiterOf(row: string, files: Files): string {
  const numbersBy = (delimiter: string): number =>
    row.includes(delimiter) ? allCellsOf(row, delimiter, files).filter(isNumber).length : 0;
  const best = [";", "\t", ","].reduce((most, each) => (numbersBy(each) > numbersBy(most) ? each : most));
  return numbersBy(best) > 0
    ? best
    : numbersBy(" ") > 0
      ? " "
      : ([";", "\t"].find((each) => row.includes(each)) ?? ",");
}

/** @param last The last row, which shows where the numbers are. */
function isData(cells: readonly string[], last: readonly string[], headings: readonly string[]): boolean {
  const numeric = range(last.length).filter((k) => isNumber(last[k]));
  // A row with one bad cell counts as data, so that it is reported rather than taken for a header.
  if (!numeric.some((k) => isNumber(cells[k]) || MISSING.test(cells[k] ?? ""))) return false;
  // pandas numbers the columns that have no names.
  if (cells.length > 2 && !isNumber(cells[0]) && isNumber(last[0]) && countsFrom(0, cells.slice(1))) return false;
  if (!numeric.some((k) => isText(cells[k]))) return true;
  const isHeader = headings.length > 0 && headings.every((heading) => cells.includes(heading));
  return !isHeader && withoutEmptyEnd(cells).length > numeric[numeric.length - 1];
}

export function readCsvColumns(text: string, files: Files, { headings, pick }: ColumnChoice): DataArray {
  let last = "";
  let mostRows = 0;
  for (const { written } of recordsOf(text)) {
    if (/\d/.test(written) && !COMMENT.test(written)) last = written;
    mostRows++;
  }
  const delimiter = delimiterOf(last, files);
  const lastCells = allCellsOf(last, delimiter, files);
  const above: { rows: CsvRow[]; comment?: CsvRow } = { rows: [] };

  /** Chooses the columns, at the first row of numbers. */
  const begin = (first: readonly string[], written: string) => {
    const heads = above.rows.at(-1)?.cells ?? [];
    const filled = withoutEmptyEnd(first).length;
    const width = Math.max(filled, Math.min(heads.length, first.length));
    // Empty columns to the left of the table have no position.
    const margin = range(width).findIndex((k) => first[k] || lastCells[k] || heads[k]);
    // R's write.table gives the names of the rows no heading.
    const unheaded = heads.length === width - 1 && /^\s*"/.test(written) ? [""] : [];
    const shifted = above.rows.map((row) => ({ ...row, cells: [...unheaded, ...row.cells].slice(margin) }));
    const header = headerOf({ ...above, rows: shifted }, first.slice(margin, width), false);
    const names = header && !header.names.includes("?") ? header.names : undefined;
    const picked = pick({ width: width - margin, names, holdsNumbers: (k) => isNumber(lastCells[margin + k]) });
    return {
      cellCount: first.length,
      filled,
      width,
      columns: picked.map((k) => margin + k),
      header: header && names && { line: header.line, names: picked.map((k) => names[k]) },
      values: new Float64Array(Math.min(mostRows, text.length) * picked.length),
    };
  };

  const numbers = new Numbers(delimiter);
  const lines = new Uint32Array(mostRows);
  let table: ReturnType<typeof begin> | undefined;
  let rows = 0;
  for (const { written, line } of recordsOf(text)) {
    if (COMMENT.test(written)) {
      if (!table) above.comment = { cells: commentCells(written.replace(COMMENT, ""), delimiter, files), line };
      continue;
    }
    const cells = allCellsOf(delimiter === " " ? written.replace(/\s#[^"]*$/, "") : written, delimiter, files);
    const filled = withoutEmptyEnd(cells);
    if (filled.length === 0) continue;
    if (!table && !isData(cells, lastCells, headings)) {
      above.rows = [...above.rows.slice(-1), { cells: filled, line }];
      continue;
    }
    table ??= begin(cells, written);
    // A delimiter within text would move the cells after it into other columns.
    if (cells.length !== table.cellCount && filled.length !== table.filled && filled.length !== table.width)
      throw new DataError(
        `this row has ${count(cells.length, "cell")}, but the first has ${table.cellCount}`,
        "give every row the same number, and put quotes around text that holds the delimiter",
        line,
      );
    const { columns, values } = table;
    for (const [k, column] of columns.entries())
      values[rows * columns.length + k] = numbers.read(bare(cells[column]), column, line);
    lines[rows++] = line;
  }
  if (!table) throw new DataError("it holds no row of numbers", "give rows such as 0.1,2.5", 1);
  numbers.requireUnambiguous();
  const { columns, values, header } = table;
  return {
    shape: [rows, columns.length],
    values: values.subarray(0, rows * columns.length),
    lines: lines.subarray(0, rows),
    header,
  };
}
