/** Reads signals of time: a value, `piecewise`, `file`, `fourier` or `noise`. */

import { substituter, variable } from "../../ir/expr/expr.ts";
import { linearise } from "../../ir/expr/program.ts";
import { range, sideBySide } from "../../ir/matrix.ts";
import { type Signal, TIME_TOLERANCE } from "../../ir/signal.ts";
import { fourierSignal } from "../../nef/fourier.ts";
import { noiseSignal } from "../../nef/noise.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { type StreamKey, seedKey, subKey } from "../../support/random-stream.ts";
import { Cursor } from "../cursor.ts";
import { withTimeFirst } from "../data/columns.ts";
import type { DataArray } from "../data/files.ts";
import { type DataFile, formOf, readData } from "../data/read-data.ts";
import type * as Spec from "../generated/spec.ts";
import { readSize, requireAtMost } from "./sizes.ts";
import { numberOr, readExpression, readNumber, readNumbers, readWhole } from "./values.ts";

export interface SignalContext {
  readonly dt: number;
  /** How long the run is, in seconds, if that is known. */
  readonly time?: number;
  /** The random stream that the signal draws from, unless it has its own seed. */
  readonly key: StreamKey;
  /** The size that the signal must have, if that is known. A single value then serves every dimension. */
  readonly size?: number;
}

const t = [variable("t")];
const i = [variable("i")];
const environment = { variables: new Map(Object.entries({ t, i, x0: t })) };

const rejectSize = (cursor: Cursor<unknown>, given: number, size: number): never =>
  cursor.reject(
    `this has ${count(given, "value")}, but the signal has ${count(size, "dimension")}`,
    `give ${size}, or one for all`,
  );

function readValue(cursor: Cursor<Spec.Scalars>, { size }: SignalContext): Signal {
  const exprs = cursor.items().flatMap((item) => readExpression(item, environment));
  if (exprs.length === 0) cursor.reject("the list of values is empty", "give at least one");
  for (const expr of exprs) {
    if (expr.op === "const" && !Number.isFinite(expr.value))
      cursor.reject(`the value is ${expr.value}`, "give a finite value");
  }
  if (exprs.length > 1 && size !== undefined && exprs.length !== size) rejectSize(cursor, exprs.length, size);
  const program = linearise(exprs.length === 1 ? exprs : exprs.map((expr, k) => substituter({ i: k })(expr)));
  return { waveform: { kind: "expression", program }, size: size ?? exprs.length };
}

function readPiecewise(cursor: Cursor<Record<string, Spec.Scalars>>, context: SignalContext, linear: boolean): Signal {
  const pieces = cursor.keys().map((key) => {
    const at = cursor.need(key);
    return { at, time: readNumber(new Cursor(key, cursor.scope, cursor, key)), values: readNumbers(at) };
  });
  if (pieces.length === 0) cursor.reject("piecewise is empty", "give times and values, as in {0.2: 1, 0.7: 0}");
  pieces.sort((a, b) => a.time - b.time);
  const size = context.size ?? pieces.find(({ at, values }) => at.isList || values.length > 1)?.values.length ?? 1;
  requireAtMost(cursor, pieces.length * size, LIMITS.piecewiseValues, "value", "use fewer times or dimensions");
  const values = new Float64Array(pieces.length * size);
  pieces.forEach(({ at, time, values: own }, k) => {
    if (time === pieces[k - 1]?.time) at.reject(`the time ${brief(time)} comes twice`, "keep one value for it", "key");
    if (!at.isList && own.length === 1) values.fill(own[0], k * size, (k + 1) * size);
    else if (own.length === size) values.set(own, k * size);
    else rejectSize(at, own.length, size);
  });
  return { waveform: { kind: "table", times: Float64Array.from(pieces, ({ time }) => time), values, linear }, size };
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
function warnIfOutside(
  cursor: Cursor<string>,
  times: Float64Array,
  { dt, time }: Pick<SignalContext, "dt" | "time">,
): void {
  const last = times[times.length - 1];
  if (time === undefined || (last >= 0 && times[0] <= time + TIME_TOLERANCE * dt)) return;
  cursor.scope.problems.warn(
    cursor.place,
    `the file's times, from ${brief(times[0])} to ${brief(last)} s, lie wholly outside the run, from 0 to ${brief(time)} s`,
    'times are in seconds, in the first column or the one headed "time"; add or shift them, or state a unit, as in "time (ms)"',
  );
}

/** Rows of a time and its values. A time may come twice, to make a jump. */
export function readFileSignal(cursor: Cursor<string>, run: Omit<SignalContext, "key">, linear = false): Signal {
  const required = run.size;
  const file = readData(cursor, withTimeFirst);
  const { shape, values: table } = withTimes(cursor, file);
  const [rows, columns] = shape;
  if (shape.length !== 2 || columns < 2)
    cursor.reject("a signal's file needs a column of times and at least one of values", "give rows such as 0.1,2.5");
  const size = columns - 1;
  if (required !== undefined && required !== size)
    cursor.reject(
      `the file has ${count(size, "column")} of values, but the signal has ${count(required, "dimension")}`,
      "make them agree",
    );
  const times = new Float64Array(rows).map((_, row) => table[row * columns]);
  const backwards = times.findIndex((time, row) => time < times[row - 1]);
  if (backwards >= 0)
    file.rejectRow(
      backwards,
      `time runs backwards, from ${brief(times[backwards - 1])} to ${brief(times[backwards])}`,
      "sort the rows by their time",
    );
  warnIfOutside(cursor, times, run);
  return { size, waveform: { kind: "table", times, values: table.filter((_, at) => at % columns > 0), linear } };
}

export function requireBelowNyquist(at: Cursor<unknown>, frequency: number, dt: number): void {
  if (frequency * dt <= 0.5 + 1e-9) return;
  at.reject(
    `${brief(frequency)} Hz is above half the step rate, ${brief(0.5 / dt)} Hz`,
    "lower it, or use a smaller dt",
  );
}

/** The size of a signal whose keys are each a number or one per dimension. */
function perDimension(cursors: readonly (Cursor<Spec.Scalars> | undefined)[], required: number | undefined): number {
  const size = required ?? Math.max(1, ...cursors.map((cursor) => cursor?.length ?? 0));
  for (const cursor of cursors)
    if (cursor?.isList && cursor.length !== size && cursor.length !== 1) rejectSize(cursor, cursor.length, size);
  return size;
}

const itemAt = (cursor: Cursor<Spec.Scalars> | undefined, k: number): Cursor<Spec.Scalar> | undefined =>
  cursor?.isList ? cursor.item(k % cursor.length) : cursor?.scalar();

function readFourier(cursor: Cursor<Spec.Fourier>, { dt, key, size: required }: SignalContext): Signal {
  const lists = (["base", "high", "power", "seed"] as const).map((name) => cursor.get(name));
  const size = perDimension(lists, required);
  const bands = range(size).map((k) => {
    const [lowest, highest, rms, seed] = lists.map((list) => itemAt(list, k));
    const base = numberOr(lowest, 1, { above: 0 });
    const high = numberOr(highest, 10);
    const at = highest ?? lowest ?? cursor;
    if (high < base)
      at.reject(`high (${brief(high)} Hz) is below base (${brief(base)} Hz)`, "raise high, or lower base");
    const harmonics = size * Math.floor(high / base);
    requireAtMost(at, harmonics, LIMITS.harmonics, "harmonic", "raise base, or use fewer dimensions");
    requireBelowNyquist(at, high, dt);
    return {
      base,
      high,
      power: numberOr(rms, 0.5, { atLeast: 0 }),
      key: seed ? seedKey(readWhole(seed)) : subKey(key, "fourier"),
    };
  });
  cursor.requireKnownKeys();
  return fourierSignal(bands);
}

export function readNoise(cursor: Cursor<Spec.Noise>, { dt, key, size: required }: SignalContext): Signal {
  const mean = cursor.get("mean");
  const sd = cursor.get("sd");
  const given = cursor.get("frequency");
  const seed = cursor.get("seed");
  const frequency = numberOr(given, 1 / dt, { above: 0 });
  if (frequency * dt > 1 + 1e-9)
    given?.reject(
      `${brief(frequency)} draws a second are more than the steps, ${brief(1 / dt)}`,
      "lower it, or use a smaller dt",
    );
  cursor.requireKnownKeys();
  const stream = seed ? seedKey(readWhole(seed)) : subKey(key, "noise");
  const size = perDimension([mean, sd], required);
  const means = mean ? readNumbers(mean) : [0];
  const sds = sd ? readNumbers(sd, { atLeast: 0 }) : [1];
  return noiseSignal(size, means, sds, frequency, dt, stream);
}

function readWaveform(cursor: Cursor<Spec.Signal>, context: SignalContext): Signal {
  const kind = formOf(cursor, ["value", "piecewise", "file", "fourier", "noise"]);
  const linear = cursor.get("between")?.value === "linear";
  if (kind === "piecewise") return readPiecewise(cursor.need(kind), context, linear);
  if (kind === "file") return readFileSignal(cursor.need(kind), context, linear);
  cursor.forbid(["between"], "is for piecewise and file");
  if (kind === "value") return readValue(cursor.need(kind), context);
  return kind === "fourier" ? readFourier(cursor.need(kind), context) : readNoise(cursor.need(kind), context);
}

export function readSignal(cursor: Cursor<Spec.Signal>, context: SignalContext): Signal {
  if (!cursor.isMap) return readValue(cursor as Cursor<Spec.Scalars>, context);
  const dimensions = cursor.get("dimensions");
  const until = cursor.get("zero_after_time");
  const size = dimensions ? readSize(dimensions, LIMITS.dimensions, "dimension") : context.size;
  if (context.size !== undefined && size !== context.size)
    dimensions?.reject(`dimensions is ${size}, but ${context.size} are needed here`, "remove it");
  const signal = { ...readWaveform(cursor, { ...context, size }), until: until && readNumber(until, { atLeast: 0 }) };
  cursor.requireKnownKeys();
  return signal;
}
