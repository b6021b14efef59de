/** Reads the signals that come from files: rows with times, rows at a rate, and spikes. */

import { range, sideBySide } from "../../ir/matrix.ts";
import { type Signal, TIME_TOLERANCE } from "../../ir/signal.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import type { Cursor } from "../cursor.ts";
import { withSpikeTimeFirst, withTimeFirst } from "../data/columns.ts";
import type { DataArray } from "../data/files.ts";
import { readTimeHeading } from "../data/headings.ts";
import { type DataFile, readData } from "../data/read-data.ts";
import type * as Spec from "../generated/spec.ts";

export interface Run {
  readonly dt: number;
  /** How long the run is, in seconds, if that is known. */
  readonly time?: number;
  /** The size that the signal must have, if that is known. A single value then serves every dimension. */
  readonly size?: number;
}

function requireSize(cursor: Cursor<string>, size: number, { size: required }: Run): void {
  if (required === undefined || required === size) return;
  cursor.reject(
    `the file has ${count(size, "column")} of values, but the signal has ${count(required, "dimension")}`,
    "make them agree",
  );
}

/** The array as rows of a time and its values. An NPZ file may keep the times in a separate array. */
function withTimes(cursor: Cursor<string>, { shape, values, times }: DataFile): DataArray {
  if (!times) return { shape, values };
  const first = times().values;
  const rows = first.length;
  if (shape[0] !== rows || shape.length > 2)
    cursor.reject(`the array must have a row for each of its ${count(rows, "time")}`, "make them agree");
  return { shape: [rows, values.length / rows + 1], values: sideBySide(rows, [first, values]).values };
}

/** Times wholly outside the run are most likely in another unit, or are not times at all. */
function warnIfOutside(cursor: Cursor<string>, times: Float64Array, { dt, time }: Run): void {
  const last = times[times.length - 1];
  if (time === undefined || (last >= 0 && times[0] <= time + TIME_TOLERANCE * dt)) return;
  cursor.scope.problems.warn(
    cursor.place,
    `the file's times, from ${brief(times[0])} to ${brief(last)} s, lie wholly outside the run, from 0 to ${brief(time)} s`,
    'times are in seconds, in the first column or the one headed "time"; add or shift them, or state a unit, as in "time (ms)"',
  );
}

/** Rows of a time and its values. A time may come twice, to make a jump. */
export function readFileSignal(cursor: Cursor<string>, run: Run, linear = false): Signal {
  const file = readData(cursor, withTimeFirst);
  const { shape, values: table } = withTimes(cursor, file);
  const [rows, columns] = shape;
  if (shape.length !== 2 || columns < 2)
    cursor.reject(
      "a signal's file needs a column of times and at least one of values",
      'give rows such as 0.1,2.5; if the file has no times, give its "rate"',
    );
  const size = columns - 1;
  requireSize(cursor, size, run);
  const times = new Float64Array(rows).map((_, row) => table[row * columns]);
  const backwards = times.findIndex((time, row) => time < times[row - 1]);
  if (backwards >= 0)
    file.rejectRow(
      backwards,
      `time runs backwards, from ${brief(times[backwards - 1])} to ${brief(times[backwards])}`,
      'sort the rows by their time; if the file has no times, give its "rate"',
    );
  warnIfOutside(cursor, times, run);
  return { size, waveform: { kind: "table", times, values: table.filter((_, at) => at % columns > 0), linear } };
}

/** A file with no times, as a value in each row. Further axes, such as those of images, are flattened. */
export function readUntimed(cursor: Cursor<string>, { size: required }: Run): { size: number; values: Float64Array } {
  const { shape, values, maybeOneColumn, header } = readData(cursor);
  const { problems } = cursor.scope;
  if (maybeOneColumn && required !== 2)
    problems.warn(
      cursor.place,
      "each row is read as two numbers, though its comma may be a decimal one",
      "use decimal points; or, if there are two, state dimensions: 2",
    );
  const time = header?.names.find((name) => readTimeHeading(name).rank > 2);
  if (time !== undefined)
    problems.warn(
      cursor.place,
      `the column "${time.slice(0, 40)}" is read as values, and not as times`,
      "list the other columns in columns; to use the times, give the file alone",
    );
  return { size: values.length / (shape[0] ?? 1), values };
}

/** Row k starts at k / rate. */
export function readSampledSignal(cursor: Cursor<string>, rate: number, run: Run, linear: boolean): Signal {
  const { size, values } = readUntimed(cursor, run);
  requireSize(cursor, size, run);
  const times = new Float64Array(values.length / size).map((_, row) => row / rate);
  return { size, waveform: { kind: "table", times, values, linear } };
}

/** Rows of a time and an index, in any order. */
export function readSpikes(spikes: Cursor<Spec.Spikes>, run: Run): Signal {
  const cursor = spikes.need("file", "name a file with a time and an index in each row");
  spikes.requireKnownKeys();
  const file = readData(cursor, withSpikeTimeFirst);
  const { shape, values } = withTimes(cursor, file);
  if (shape.length !== 2 || shape[1] !== 2)
    cursor.reject(
      `a file of spikes needs two columns, a time and an index, but its shape is ${shape.join(" x ")}`,
      "give rows such as 0.1,3, or pick the two with columns",
    );
  const most = run.size ?? LIMITS.dimensions;
  let size = run.size ?? 1;
  for (let row = 0; row < shape[0]; row++) {
    const index = values[2 * row + 1];
    if (!Number.isInteger(index) || index < 0)
      file.rejectRow(
        row,
        `the index ${brief(index)} is not a whole number from 0`,
        'put the time first, or head its column "time"',
      );
    if (index >= most)
      file.rejectRow(
        row,
        `the index ${index} is out of range: indices run from 0 to ${most - 1}`,
        run.size ? "count from 0, or give the signal more dimensions" : "number the neurons from 0",
      );
    size = Math.max(size, index + 1);
  }
  const order = range(shape[0]).sort((a, b) => values[2 * a] - values[2 * b]);
  const times = Float64Array.from(order, (row) => values[2 * row]);
  warnIfOutside(cursor, times, run);
  if (times[0] < 0 && times[times.length - 1] >= 0)
    cursor.scope.problems.warn(
      cursor.place,
      `the spikes before time 0, from ${brief(times[0])} s on, all fall in the first step`,
      "shift the times, or remove those rows",
    );
  return { size, waveform: { kind: "spikes", times, indices: Int32Array.from(order, (row) => values[2 * row + 1]) } };
}
