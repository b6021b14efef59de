import { count } from "../../ir/words.ts";
import { type DataArray, DataError, type Files } from "./files.ts";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(nan|inf|infinity)$/i;

/** The last row is the surest to hold only numbers. With semicolons or tabs between cells, a comma is a decimal one. */
function delimiterOf(text: string): string {
  const last = text.split(/\r\n?|\n/).findLast((line) => /\d/.test(line) && !line.trimStart().startsWith("#")) ?? "";
  return [";", "\t", ","].find((delimiter) => last.trim().includes(delimiter)) ?? (/\S +\S/.test(last) ? " " : ",");
}

/** A table of numbers. Comments, empty rows, empty last columns, and a title or header above it are passed over. */
export function readCsv(text: string, files: Files): DataArray {
  const delimiter = delimiterOf(text);
  const clean = (cell: string): string => {
    const plain = cell.trim().replace("\u2212", "-");
    return delimiter === "," ? plain : plain.replace(",", ".");
  };
  const records = files.records(text, delimiter).flatMap(({ cells, line }) => {
    const all = cells.map(clean).filter((cell) => delimiter !== " " || cell !== "");
    const kept = all.slice(0, all.findLastIndex((cell) => cell !== "") + 1);
    return kept.length === 0 || kept[0].startsWith("#") ? [] : [{ cells: kept, line }];
  });
  // A row that starts with a number is data, even if a later cell is spoilt.
  const first = records.findIndex(({ cells }) => NUMBER.test(cells[0]) || NOT_FINITE.test(cells[0]));
  const spoilt = records
    .slice(0, Math.max(first, 0))
    .find(
      ({ cells }) =>
        /^[+-]?\.?\d/.test(cells[0]) && cells.slice(1).every((cell) => NUMBER.test(cell)) && cells.length > 1,
    );
  if (first < 0) throw new DataError("it holds no row of numbers", "give rows such as 0.1,2.5", 1);
  const rows = records.slice(spoilt ? records.indexOf(spoilt) : first);
  if (records[first - 1]?.cells[0] === "" && rows.every(({ cells }, k) => cells[0] === `${k}`)) {
    throw new DataError(
      "its first column only numbers the rows",
      "write it with to_csv(index=False)",
      records[first - 1].line,
    );
  }
  const width = rows[0].cells.length;
  const values = new Float64Array(rows.length * width);
  rows.forEach(({ cells, line }, row) => {
    if (cells.length !== width)
      throw new DataError(
        `this row has ${count(cells.length, "cell")}, but the first has ${width}`,
        "give every row the same number",
        line,
      );
    cells.forEach((cell, column) => {
      if (!NUMBER.test(cell) || !Number.isFinite(Number(cell))) {
        throw new DataError(
          `${cell === "" ? "an empty cell" : `"${cell.slice(0, 40)}"`} in column ${column + 1} is not a finite number`,
          "give a plain number, with no unit",
          line,
        );
      }
      values[row * width + column] = Number(cell);
    });
  });
  return { shape: [rows.length, width], values, lines: rows.map(({ line }) => line) };
}
