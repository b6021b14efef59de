/** Computes signals a block of steps at a time. */

import { evaluate } from "../ir/evaluate.ts";
import { gridOf } from "../ir/grid.ts";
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

function expressionSampler(program: Program, size: number): Sampler {
  const copies = size / program.results.length;
  const i = new Float64Array(copies).map((_, index) => index);
  if (!variablesOf(program).includes("t")) return constantSampler(evaluate(program, { i }, copies));
  const fill = gridOf(program, "t", "i", i);
  return ({ times }, { data, offset, stride }) => fill(times, data, offset, stride);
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
      repeatRow(begun > 0 ? values.subarray((begun - 1) * size, begun * size) : zeros, end - row, fromRow(rows, row));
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
