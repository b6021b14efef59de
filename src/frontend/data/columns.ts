/** Chooses the columns of a table to read: for a matrix all but the row labels, and for a signal a time and values. */

import { range } from "../../ir/matrix.ts";
import { type ColumnChoice, type DataArray, DataError, type DataWarning, type TableHeader } from "./files.ts";
import { areAutomatic, namesIndex, namesTime, readTimeHeading, SECOND } from "./headings.ts";

type Headed = DataArray & { readonly header: TableHeader };

const columnOf = ({ shape: [rows, width], values }: DataArray, column: number): Float64Array =>
  new Float64Array(rows).map((_, row) => values[row * width + column]);

const rises = (values: Float64Array): boolean => values.every((value, row) => !(value < values[row - 1]));
const countsFrom = (first: number, values: Float64Array): boolean =>
  values.every((value, row) => value === first + row);

function select(table: DataArray, columns: readonly number[], warning?: DataWarning): DataArray {
  const [rows, width] = table.shape;
  const size = columns.length;
  const values = new Float64Array(rows * size).map(
    (_, at) => table.values[Math.floor(at / size) * width + columns[at % size]],
  );
  const header = table.header && { ...table.header, names: columns.map((k) => table.header?.names[k] ?? "") };
  return { shape: [rows, size], values, header, lines: table.lines, warning: warning ?? table.warning };
}

/** Picks columns of an array that has no headings. A flat list is one column. */
export function withColumns({ shape, values }: DataArray, { pick }: ColumnChoice): DataArray {
  if (shape.length > 2) throw new DataError(`it has ${shape.length} axes, so it has no columns`, "remove columns");
  const [rows = 1, width = 1] = shape;
  return select({ shape: [rows, width], values }, pick({ width, holdsNumbers: () => true }));
}

/** How many columns at the left are an index: whole numbers, under no heading or one such as "index". */
function indexWidth(table: Headed): number {
  const { names } = table.header;
  const isIndex = (name: string, column: number): boolean =>
    namesIndex(name) && columnOf(table, column).every(Number.isInteger);
  const firstData = names.findIndex((name, column) => !isIndex(name, column));
  return Math.max(0, firstData);
}

const GIVE_HEADING = "write it with to_csv(index=False) or row.names=FALSE, or give the column a heading if it is data";

/** Drops a table's index columns, for use as a matrix or a list. */
export function withoutIndex(table: DataArray): DataArray {
  const { header } = table;
  // A comment such as "row major order" is no reason to lose a column.
  if (!header || header.commented) return table;
  const { names, line } = header;
  const first = indexWidth({ ...table, header });
  if (first > 0) return select(table, range(names.length).slice(first));
  if (names[0] !== "" || names.length < 2) return table;
  const message = "its first column has no heading, and may be an index, but is read as data";
  return { ...table, warning: { message, hint: GIVE_HEADING, line } };
}

interface TimeColumn {
  readonly time: number;
  /** The columns before this one are an index. */
  readonly first: number;
  readonly warning?: string;
}

/** The column that is headed as the time, if there is one. */
function namedTime(table: Headed, first: number): TimeColumn | undefined {
  const { names, commented } = table.header;
  const ranks = names.map((name) => readTimeHeading(name).rank);
  const firstRises = rises(columnOf(table, first));
  if (ranks[first] > 1 && firstRises) return { time: first, first };
  const best = ranks.reduce((most, rank) => Math.max(most, rank));
  if (best < 2) return ranks[first] > 0 ? { time: first, first } : undefined;
  const time = ranks.indexOf(best);
  if (!firstRises || (best > 2 && !commented)) return { time, first };
  // A "T" may be a temperature, and a comment may be a sentence, so the first column may still be the time.
  if (!rises(columnOf(table, time))) return undefined;
  return { time, first, warning: `"${names[time]}" is read as the time, though the first column rises too` };
}

/** With no heading to go by, the time is the first column, or the first after an index that is surely one. */
function unnamedTime(table: Headed, first: number): TimeColumn {
  const { names, labelled, line } = table.header;
  if (first === 0 && !labelled) return { time: 0, first };
  const surelyIndex = labelled || (names[0] === "" && countsFrom(0, columnOf(table, 0)));
  if (!surelyIndex)
    return { time: 0, first: 0, warning: "its first column may only number the rows, but is read as times in seconds" };
  if (areAutomatic(names.slice(first))) return { time: first, first };
  throw new DataError(
    'its first column only numbers the rows or names them, and no column is headed "time"',
    `head the column of times "time"; or ${GIVE_HEADING}`,
    line,
  );
}

/** Rearranges a table into rows of a time in seconds and its values. */
export function withTimeFirst(given: DataArray): DataArray {
  const { header } = given;
  if (!header) return given;
  const table = { ...given, header };
  const index = indexWidth(table);
  return inSeconds(table, namedTime(table, index) ?? unnamedTime(table, index));
}

/** The same, for a table whose first column is known to be the time. */
export const withTimeConverted = ({ header, ...table }: DataArray): DataArray =>
  header ? inSeconds({ ...table, header }, { time: 0, first: 0 }) : table;

const NAMES_NEURON = /neuron|unit|cell|sender|channel|cluster|index|^(i|id|idx)$/i;

/** Rearranges a table of spikes into rows of a time in seconds and an index. Neither need rise, so only headings can tell them apart. */
export function withSpikeTimeFirst(given: DataArray): DataArray {
  const { header } = given;
  if (!header) return given;
  const table = { ...given, header };
  const { names } = header;
  // The neurons' own column may be headed "index".
  const first = Math.min(indexWidth(table), Math.max(0, names.length - 2));
  const headed = names.findIndex((name, k) => k >= first && (namesTime(name) || /time/i.test(name)));
  const isSecond = NAMES_NEURON.test(names[first]) && first + 1 < names.length;
  return inSeconds(table, { time: headed >= 0 ? headed : isSecond ? first + 1 : first, first });
}

function inSeconds(table: Headed, { time, first, warning }: TimeColumn): DataArray {
  const { header } = table;
  const { names, line } = header;
  const { unit = SECOND, unknown } = readTimeHeading(names[time]);

  const warnings: DataWarning[] = [];
  if (warning) warnings.push({ message: warning, hint: 'head the column of times "time"', line });
  if (unknown)
    warnings.push({
      message: `"${unknown.slice(0, 40)}" is not a known unit of time, so the times are read as seconds`,
      hint: 'head the column "time" for seconds, or state ms, us, ns, min or h, as in "time (ms)"',
      line,
    });
  if (!namesTime(names[time]) && header.unplaced?.some(namesTime))
    warnings.push({
      message: "the headings are not one to a column, so the first column is read as times in seconds",
      hint: "give each column one heading",
      line,
    });

  const others = range(names.length).filter((column) => column >= first && column !== time);
  const result = select(table, [time, ...others], warnings[0]);
  for (let at = 0; at < result.values.length; at += result.shape[1])
    result.values[at] = (result.values[at] * unit.seconds) / unit.parts;
  return result;
}
