/** Reads signals of time: a value, `piecewise`, `sequence`, `file`, `spikes`, `fourier`, `white` or `noise`. */

import { substituter, variable } from "../../ir/expr/expr.ts";
import { productCollector } from "../../ir/expr/products.ts";
import { linearise, type Program, variablesOf } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import { type Signal, TIME_TOLERANCE } from "../../ir/signal.ts";
import { fourierSignal, whiteSignal } from "../../nef/fourier.ts";
import { noiseSignal } from "../../nef/noise.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { type StreamKey, seedKey, subKey } from "../../support/random-stream.ts";
import { Cursor } from "../cursor.ts";
import { formOf, namesDataFile } from "../data/read-data.ts";
import type { Environment } from "../expression/semantic-analysis.ts";
import type * as Spec from "../generated/spec.ts";
import { readComputed } from "./matrices.ts";
import { type Run, readFileSignal, readSampledSignal, readSpikes, readUntimed } from "./recordings.ts";
import { readSize, requireAtMost } from "./sizes.ts";
import { numberOr, readExpression, readNumber, readNumbers, readWhole } from "./values.ts";

export interface SignalContext extends Run {
  /** The random stream that the signal draws from, unless it has its own seed. */
  readonly key: StreamKey;
}

const t = [variable("t")];
const i = [variable("i")];
const environment = { variables: new Map(Object.entries({ t, i, x0: t })) };

const rejectSize = (cursor: Cursor<unknown>, given: number, size: number): never =>
  cursor.reject(
    `this has ${count(given, "value")}, but the signal has ${count(size, "dimension")}`,
    `give ${size}, or one for all`,
  );

const usesIndex = (program: Program): boolean => variablesOf(program).includes("i");

function readValue(cursor: Cursor<Spec.Scalars>, { size }: SignalContext): Signal {
  const read = (more: Environment) =>
    cursor.items().flatMap((item) => readExpression(item, { ...environment, ...more }));
  const { products, multiply } = productCollector(0);
  const exprs = read({ multiply });
  if (exprs.length === 0) cursor.reject("the list of values is empty", "give at least one");
  for (const expr of exprs) {
    if (expr.op === "const" && !Number.isFinite(expr.value))
      cursor.reject(`the value is ${expr.value}`, "give a finite value");
  }
  if (exprs.length > 1 && size !== undefined && exprs.length !== size) rejectSize(cursor, exprs.length, size);
  const length = size ?? exprs.length;
  const staged = products.map(({ matrix, argument }) => ({ matrix, argument: linearise(argument) }));
  const program = linearise(exprs);
  // Where `i` is used, each dimension may need a product of its own.
  if (
    staged.length > 0 &&
    length === exprs.length &&
    ![program, ...staged.map(({ argument }) => argument)].some(usesIndex)
  )
    return { waveform: { kind: "products", products: staged, program }, size: length };
  const trees = staged.length > 0 ? read({}) : exprs;
  const indexed = trees.length > 1 && usesIndex(linearise(trees));
  const each = linearise(indexed ? trees.map((expr, k) => substituter({ i: k })(expr)) : trees);
  return { waveform: { kind: "expression", program: each }, size: length };
}

interface Row {
  readonly at: Cursor<unknown>;
  readonly values: ArrayLike<number>;
}

/** Rows of one size. A number that is not in a list serves every dimension. */
function stack(cursor: Cursor<unknown>, rows: readonly Row[], context: Run): { size: number; values: Float64Array } {
  const size = context.size ?? rows.find(({ at, values }) => at.isList || values.length > 1)?.values.length ?? 1;
  requireAtMost(cursor, rows.length * size, LIMITS.piecewiseValues, "value", "use fewer times or dimensions");
  const values = new Float64Array(rows.length * size);
  rows.forEach(({ at, values: own }, k) => {
    if (!at.isList && own.length === 1) values.fill(own[0], k * size, (k + 1) * size);
    else if (own.length === size) values.set(own, k * size);
    else rejectSize(at, own.length, size);
  });
  return { size, values };
}

function readPiecewise(cursor: Cursor<Record<string, Spec.Scalars>>, context: SignalContext, linear: boolean): Signal {
  const pieces = cursor.keys().map((key) => {
    const at = cursor.need(key);
    return { at, time: readNumber(new Cursor(key, cursor.scope, cursor, key)), values: readNumbers(at) };
  });
  if (pieces.length === 0) cursor.reject("piecewise is empty", "give times and values, as in {0.2: 1, 0.7: 0}");
  pieces.sort((a, b) => a.time - b.time);
  pieces.forEach(({ at, time }, k) => {
    if (time === pieces[k - 1]?.time) at.reject(`the time ${brief(time)} comes twice`, "keep one value for it", "key");
  });
  const { size, values } = stack(cursor, pieces, context);
  return { waveform: { kind: "table", times: Float64Array.from(pieces, ({ time }) => time), values, linear }, size };
}

/** The values of a sequence: the items of a list, or the rows of a matrix or a file. */
function readTurns(at: Cursor<Spec.Matrix>, context: Run): Row[] {
  if (at.isList) {
    if (at.length === 0) at.reject("the list of values is empty", "give at least one");
    return at.items().map((item) => {
      for (const cell of item.items()) cell.scalar();
      return { at: item, values: readNumbers(item as Cursor<Spec.Scalars>) };
    });
  }
  const split = ({ size, values }: { size: number; values: Float64Array }): Row[] =>
    range(values.length / size).map((k) => ({ at, values: values.subarray(k * size, (k + 1) * size) }));
  if (at.isMap) {
    at.forbid(["entries"], "needs a shape, which a sequence does not have");
    return split(readUntimed(at.need("file", "give a file, a list or a matrix"), context));
  }
  if (namesDataFile(`${at.value}`)) return split(readUntimed(at as Cursor<string>, context));
  const matrix = readComputed(at);
  if (!matrix) return [{ at, values: [readNumber(at.scalar())] }];
  return split({ size: matrix.flat && matrix.pointer ? matrix.rows : matrix.columns, values: matrix.values });
}

function readSequence(cursor: Cursor<Spec.Sequence>, context: Run): Signal {
  const given = cursor.need("values", "give a list, a matrix or a file");
  const duration = cursor.need("each", "say how many seconds each value is shown for");
  cursor.requireKnownKeys();
  const each = readNumber(duration, { above: 0 });
  if (each < context.dt * (1 - TIME_TOLERANCE))
    duration.reject(
      `each is ${brief(each)} s, which is less than a step, so some values would never be shown`,
      `make it at least dt, ${brief(context.dt)} s`,
    );
  const { size, values } = stack(given, readTurns(given, context), context);
  return { size, waveform: { kind: "sequence", each, values } };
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

function readWhite(cursor: Cursor<Spec.White>, { dt, key, size: required }: SignalContext): Signal {
  const lists = (["period", "high", "rms", "seed"] as const).map((name) => cursor.get(name));
  const size = perDimension(lists, required);
  cursor.requireKnownKeys();
  const bands = range(size).map((k) => {
    const [length, highest, rms, seed] = lists.map((list) => itemAt(list, k));
    const period = numberOr(length, 10, { above: 0 });
    const high = numberOr(highest, 10);
    const at = highest ?? length ?? cursor;
    if (high * period < 1 - 1e-10)
      at.reject(`high (${brief(high)} Hz) is below 1/period (${brief(1 / period)} Hz)`, "raise high or period");
    requireAtMost(
      at,
      size * Math.floor(high * period),
      LIMITS.harmonics,
      "harmonic",
      "shorten period, or use fewer dimensions",
    );
    requireBelowNyquist(at, high, dt);
    const power = numberOr(rms, 0.5, { atLeast: 0 });
    return { base: 1 / period, high, power, key: seed ? seedKey(readWhole(seed)) : subKey(key, "white") };
  });
  return whiteSignal(bands, dt);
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
  const kind = formOf(cursor, ["value", "piecewise", "sequence", "file", "spikes", "fourier", "white", "noise"]);
  if (kind !== "file") cursor.forbid(["rate"], 'goes only with "file"');
  const linear = cursor.get("between")?.value === "linear";
  if (kind === "piecewise") return readPiecewise(cursor.need(kind), context, linear);
  const rate = cursor.get("rate");
  if (rate) return readSampledSignal(cursor.need("file"), readNumber(rate, { above: 0 }), context, linear);
  if (kind === "file") return readFileSignal(cursor.need(kind), context, linear);
  cursor.forbid(["between"], "is for piecewise and file");
  if (kind === "value") return readValue(cursor.need(kind), context);
  if (kind === "sequence") return readSequence(cursor.need(kind), context);
  if (kind === "spikes") return readSpikes(cursor.need(kind), context);
  if (kind === "white") return readWhite(cursor.need(kind), context);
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
