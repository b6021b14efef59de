/** Computes signals a block of steps at a time. */

import { evaluate } from "../ir/evaluate.ts";
import { type Program, variablesOf } from "../ir/program.ts";
import { firstStepFrom, lastStepUntil, type Signal, type Waveform } from "../ir/signal.ts";
import type { Floats } from "./engine.ts";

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

/** Writes `count` rows of `size` values, moving on by `pace` in `values` for each. */
function copyRows(
  values: ArrayLike<number>,
  start: number,
  pace: number,
  size: number,
  count: number,
  rows: Rows,
): void {
  const { data, offset, stride } = rows;
  for (let row = 0; row < count; row++) {
    const from = start + row * pace;
    const to = offset + row * stride;
    for (let k = 0; k < size; k++) data[to + k] = values[from + k];
  }
}

const fromRow = (rows: Rows, row: number): Rows => ({ ...rows, offset: rows.offset + row * rows.stride });

export const constantSampler =
  (values: ArrayLike<number>): Sampler =>
  ({ times }, rows) =>
    copyRows(values, 0, 0, values.length, times.length, rows);

function expressionSampler(program: Program, size: number): Sampler {
  const copies = size / program.results.length;
  if (!variablesOf(program).includes("t")) {
    return constantSampler(evaluate(program, { i: new Float64Array(copies).map((_, i) => i) }, copies));
  }
  let [t, i, values] = [new Float64Array(0), new Float64Array(0), new Float64Array(0)];
  return ({ times }, rows) => {
    const count = times.length * copies;
    if (t.length < count) {
      [t, i, values] = [new Float64Array(count), new Float64Array(count), new Float64Array(times.length * size)];
      for (let k = 0; copies > 1 && k < count; k++) i[k] = k % copies;
    }
    for (let row = 0; copies > 1 && row < times.length; row++) t.fill(times[row], row * copies, (row + 1) * copies);
    copyRows(evaluate(program, { t: copies > 1 ? t : times, i }, count, values), 0, size, size, times.length, rows);
  };
}

/** How many of the rising `values` are at most `limit`. */
function countUpTo(values: Float64Array, limit: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

function tableSampler({ times, values }: Extract<Waveform, { kind: "table" }>, size: number, dt: number): Sampler {
  const starts = times.map((time) => firstStepFrom(time, dt));
  const zeros = new Float64Array(size);
  return ({ first, times: { length } }, rows) => {
    for (let row = 0; row < length; ) {
      const begun = countUpTo(starts, first + row);
      const end = begun < starts.length ? Math.min(length, starts[begun] - first) : length;
      copyRows(begun > 0 ? values : zeros, Math.max(0, begun - 1) * size, 0, size, end - row, fromRow(rows, row));
      row = end;
    }
  };
}

export function createSampler({ waveform, size, until }: Signal, dt: number): Sampler {
  const sampler =
    waveform.kind === "expression" ? expressionSampler(waveform.program, size) : tableSampler(waveform, size, dt);
  if (until === undefined) return sampler;
  const [last, silence] = [lastStepUntil(until, dt), constantSampler(new Float64Array(size))];
  return ({ first, times }, rows) => {
    const live = Math.max(0, Math.min(times.length, last - first + 1));
    if (live > 0) sampler({ first, times: times.subarray(0, live) }, rows);
    silence({ first: first + live, times: times.subarray(live) }, fromRow(rows, live));
  };
}
