/** Computes signals a block of steps at a time. */

import { type Column, evaluate } from "../ir/expr/evaluate.ts";
import { elementName, substituter } from "../ir/expr/expr.ts";
import { javaScriptGrid, splitGrid } from "../ir/expr/grid.ts";
import { linearise, type Program, treesOf, variablesOf } from "../ir/expr/program.ts";
import { timeTolerator } from "../ir/expr/tolerate-time.ts";
import { firstStepFrom, lastStepUntil, type Signal, TIME_TOLERANCE, type Waveform } from "../ir/signal.ts";
import { dotOfRows } from "../numerics/solvers/gram.ts";
import { countUpTo } from "../support/collections.ts";
import type { Floats } from "./engine.ts";
import { wasmGrid } from "./wasm-grid.ts";

/** Consecutive steps. `times` has an entry for each. */
export interface Steps {
  readonly first: number;
  readonly times: Float64Array;
}

/** Where values go: element `k` of row `r` is at `data[offset + r * stride + k]`. */
export interface Rows {
  readonly data: Floats;
  readonly offset: number;
  readonly stride: number;
}

export type Sampler = (steps: Steps, rows: Rows) => void;

const fromRow = (rows: Rows, row: number): Rows => ({ ...rows, offset: rows.offset + row * rows.stride });

/** Writes the same values in `count` rows. */
function repeatRow(values: ArrayLike<number>, count: number, { data, offset, stride }: Rows): void {
  if (count === 0) return;
  data.set(values, offset);
  const first = data.subarray(offset, offset + values.length);
  for (let row = 1; row < count; row++) {
    if (first.length === 1) data[offset + row * stride] = first[0];
    else data.set(first, offset + row * stride);
  }
}

export const constantSampler =
  (values: ArrayLike<number>): Sampler =>
  ({ times }, rows) =>
    repeatRow(values, times.length, rows);

function expressionSampler(written: Program, size: number, dt: number, trial: number, rounds: boolean): Sampler {
  const program = variablesOf(written).some((name) => name === "t" || name === "trial")
    ? linearise(treesOf(written).map(substituter({ trial })).map(timeTolerator(dt)))
    : written;
  const copies = size / program.results.length;
  const i = new Float64Array(copies).map((_, index) => index);
  if (!variablesOf(program).includes("t")) return constantSampler(evaluate(program, { i }, copies));
  const parts = splitGrid(program, "t", "i", i);
  const fill = (rounds && wasmGrid(parts)) || javaScriptGrid(parts);
  return ({ times }, { data, offset, stride }) => fill(times, data, offset, stride);
}

function productSampler({ products, program }: Extract<Waveform, { kind: "products" }>, dt: number): Sampler {
  const tolerant = (written: Program): Program => linearise(treesOf(written).map(timeTolerator(dt)));
  const stages = products.map(({ matrix, argument }) => ({ matrix, argument: tolerant(argument) }));
  const last = tolerant(program);
  const size = last.results.length;
  return ({ times }, { data, offset, stride }) => {
    const columns: Record<string, Column> = { t: times };
    let elements = 0;
    for (const { matrix, argument } of stages) {
      const vectors = evaluate(argument, columns, times.length);
      const results = new Float64Array(times.length * matrix.rows);
      for (let row = 0, at = 0; row < times.length; row++)
        for (let k = 0; k < matrix.rows; k++)
          results[at++] = dotOfRows(matrix.values, k * matrix.columns, vectors, row * matrix.columns, matrix.columns);
      for (let k = 0; k < matrix.rows; k++)
        columns[elementName(elements++)] = { data: results, offset: k, stride: matrix.rows };
    }
    const values = evaluate(last, columns, times.length);
    for (let row = 0; row < times.length; row++)
      data.set(values.subarray(row * size, (row + 1) * size), offset + row * stride);
  };
}

function tableSampler({ times, values }: Extract<Waveform, { kind: "table" }>, size: number, dt: number): Sampler {
  const starts = times.map((time) => firstStepFrom(time, dt));
  const zeros = new Float64Array(size);
  return ({ first, times: { length } }, rows) => {
    for (let row = 0; row < length; ) {
      const begun = countUpTo(starts, first + row);
      const end = begun < starts.length ? Math.min(length, starts[begun] - first) : length;
      // A recording has a row for each step, and views of so short a piece would cost more than the copy.
      if (begun > 0 && end === row + 1) {
        const { data, offset, stride } = rows;
        for (let k = 0, at = offset + row * stride, from = (begun - 1) * size; k < size; k++)
          data[at + k] = values[from + k];
      } else
        repeatRow(begun > 0 ? values.subarray((begun - 1) * size, begun * size) : zeros, end - row, fromRow(rows, row));
      row = end;
    }
  };
}

/** Straight lines between the table's rows, and its end values beyond them. */
function lineSampler({ times: knots, values }: Extract<Waveform, { kind: "table" }>, size: number): Sampler {
  return ({ times }, { data, offset, stride }) => {
    times.forEach((time, row) => {
      const begun = countUpTo(knots, time);
      const before = Math.max(0, begun - 1);
      const after = Math.min(knots.length - 1, begun);
      const share = before === after ? 0 : (time - knots[before]) / (knots[after] - knots[before]);
      for (let k = 0; k < size; k++) {
        data[offset + row * stride + k] = (1 - share) * values[before * size + k] + share * values[after * size + k];
      }
    });
  };
}

/** The latest time that counts as at or before a step. */
const endOf = (step: number, dt: number): number => (step + TIME_TOLERANCE) * dt;

/** How many values of a sequence have ended by this step. */
const turnAt = (step: number, each: number, dt: number): number => Math.floor(endOf(step, dt) / each);

function sequenceSampler({ each, values }: Extract<Waveform, { kind: "sequence" }>, size: number, dt: number): Sampler {
  const count = values.length / size;
  return ({ first, times: { length } }, rows) => {
    for (let row = 0, end = 0; row < length; row = end) {
      const turn = turnAt(first + row, each, dt);
      do end++;
      while (end < length && turnAt(first + end, each, dt) === turn);
      const start = (turn % count) * size;
      repeatRow(values.subarray(start, start + size), end - row, fromRow(rows, row));
    }
  };
}

function spikeSampler({ times, indices }: Extract<Waveform, { kind: "spikes" }>, size: number, dt: number): Sampler {
  // The first step also takes the spikes from before the run.
  const sentBy = (step: number): number => (step < 1 ? 0 : countUpTo(times, endOf(step, dt)));
  return ({ first, times: { length } }, { data, offset, stride }) => {
    for (let row = 0, next = sentBy(first - 1); row < length; row++) {
      const at = offset + row * stride;
      data.fill(0, at, at + size);
      for (const end = sentBy(first + row); next < end; next++) data[at + indices[next]] += 1 / dt;
    }
  };
}

/** Clenshaw's recurrence sums the harmonics with one sine and one cosine per sample. */
function fourierSampler({ series }: Extract<Waveform, { kind: "fourier" }>): Sampler {
  const parts = series.map(({ base, amplitudes, phases }) => ({
    base,
    sines: amplitudes.map((amplitude, n) => amplitude * Math.cos(2 * Math.PI * phases[n])),
    cosines: amplitudes.map((amplitude, n) => amplitude * Math.sin(2 * Math.PI * phases[n])),
  }));
  return ({ times }, { data, offset, stride }) => {
    parts.forEach(({ base, sines, cosines }, k) => {
      for (let row = 0; row < times.length; row++) {
        const angle = 2 * Math.PI * ((base * times[row]) % 1);
        const twice = 2 * Math.cos(angle);
        let s1 = 0;
        let s2 = 0;
        let c1 = 0;
        let c2 = 0;
        for (let n = sines.length - 1; n >= 0; n--) {
          const s0 = sines[n] + twice * s1 - s2;
          const c0 = cosines[n] + twice * c1 - c2;
          s2 = s1;
          s1 = s0;
          c2 = c1;
          c1 = c0;
        }
        data[offset + row * stride + k] = s1 * Math.sin(angle) + (c1 * twice) / 2 - c2;
      }
    });
  };
}

function waveformSampler({ waveform, size }: Signal, dt: number, trial: number, rounds: boolean): Sampler {
  if (waveform.kind === "expression") return expressionSampler(waveform.program, size, dt, trial, rounds);
  if (waveform.kind === "products") return productSampler(waveform, dt);
  if (waveform.kind === "fourier") return fourierSampler(waveform);
  if (waveform.kind === "sequence") return sequenceSampler(waveform, size, dt);
  if (waveform.kind === "spikes") return spikeSampler(waveform, size, dt);
  return waveform.linear ? lineSampler(waveform, size) : tableSampler(waveform, size, dt);
}

/** @param rounds Whether the values are wanted only to 32 bits. */
export function createSampler(signal: Signal, dt: number, trial = 0, rounds = false): Sampler {
  const { size, until } = signal;
  const sampler = waveformSampler(signal, dt, trial, rounds);
  if (until === undefined) return sampler;
  const last = lastStepUntil(until, dt);
  const silence = constantSampler(new Float64Array(size));
  return ({ first, times }, rows) => {
    const live = Math.max(0, Math.min(times.length, last - first + 1));
    if (live > 0) sampler({ first, times: times.subarray(0, live) }, rows);
    silence({ first: first + live, times: times.subarray(live) }, fromRow(rows, live));
  };
}

/** Whether a signal has the same values in every step of a trial. */
export const isSteady = ({ waveform, until }: Signal): boolean =>
  until === undefined &&
  (waveform.kind === "expression"
    ? !variablesOf(waveform.program).includes("t")
    : waveform.kind === "table" && waveform.times.length === 1 && waveform.times[0] <= 0);

/** Numbers the runs of steps in which a signal is constant. A step that is in no such run gets NaN, which equals nothing. */
export function piecesOf(signal: Signal, dt: number): (step: number) => number {
  const { waveform, until } = signal;
  const last = until === undefined ? Number.POSITIVE_INFINITY : lastStepUntil(until, dt);
  if (waveform.kind === "table" && !waveform.linear) {
    const starts = waveform.times.map((time) => firstStepFrom(time, dt));
    return (step) => (step > last ? -1 : countUpTo(starts, step));
  }
  if (waveform.kind === "sequence") return (step) => (step > last ? -1 : turnAt(step, waveform.each, dt));
  const before = isSteady({ ...signal, until: undefined }) ? 0 : Number.NaN;
  return (step) => (step > last ? -1 : before);
}
