/** Finds the heading of each column of a CSV file, among the lines above its numbers. */

import { range } from "../../ir/matrix.ts";
import type { TableHeader } from "./files.ts";
import { namesIndex, namesTime, readTimeHeading } from "./headings.ts";

export interface CsvRow {
  readonly cells: readonly string[];
  readonly line: number;
}

/** What stands above the first row of numbers. */
interface Above {
  readonly rows: readonly CsvRow[];
  /** The last comment, where numpy.savetxt puts its header. */
  readonly comment?: CsvRow;
}

/** A space as the delimiter also splits "time (ms)" and "time in ms", so join such cells again. */
function withUnitsJoined(cells: readonly string[]): string[] {
  const joined: string[] = [];
  cells.forEach((cell, k) => {
    if (k > 0 && (/^([([/]|in$)/.test(cell) || /^(\/|in)$/.test(cells[k - 1]))) joined[joined.length - 1] += ` ${cell}`;
    else joined.push(cell);
  });
  return joined;
}

/** The last row, or the one above it if the last holds its units. */
function headingRow(rows: readonly CsvRow[], width: number): CsvRow | undefined {
  const last = rows.at(-1);
  const names = rows.at(-2);
  if (!last || names?.cells.length !== width) return last;
  const time = names.cells.findIndex(namesTime);
  const unit = last.cells[time] ?? "";
  if (time < 0 || (namesTime(unit) && /^t/i.test(unit))) return last;
  if (unit === "" || readTimeHeading(names.cells[time]).unit) return names;
  return { ...names, cells: names.cells.map((name, k) => (k === time ? `${name} (${unit})` : name)) };
}

/**
 * @param first The cells of the first row of numbers.
 * @param isLabel Its first cell is text, or is the only one in quotes, as R writes the names of rows.
 */
export function headerOf(above: Above, first: readonly string[], isLabel: boolean): TableHeader | undefined {
  const width = first.length;
  const written = headingRow(above.rows, width);
  const row = written ?? above.comment;
  if (!row) return undefined;
  const { line } = row;
  const cells = row.cells.length > width || !written ? withUnitsJoined(row.cells) : row.cells;
  if (written && isLabel && width > 1) {
    if (cells.length === width && namesIndex(cells[0])) return { names: cells.slice(1), line, labelled: true };
    // R's write.table gives the names of the rows no heading at all. A title may be as short, but has no quotes below it.
    const quoted = /^\d+$/.test(first[0]);
    if (cells.length === width - 1 && (quoted || width > 2)) return { names: cells, line, labelled: true };
  }
  if (cells.length === width) return { names: cells, line, commented: !written };
  // Of headings that are not one to a column, only the first can be placed.
  const names = range(width).map((k) => (k === 0 && namesTime(cells[0]) ? cells[0] : "?"));
  return { names, line, unplaced: written?.cells };
}
