/** Functions of time, which the host computes in 64 bits. */

import type { Program } from "./expr/program.ts";
import type { Table } from "./matrix.ts";

export type Waveform =
  /** An expression in `t` and `trial`. A program with one result serves every dimension, with `i` as the index. */
  | { readonly kind: "expression"; readonly program: Program }
  /** An expression in `t` and in the rows of its products, `x0`, `x1`, .... It has a result for each dimension. */
  | {
      readonly kind: "products";
      readonly products: readonly { readonly matrix: Table; readonly argument: Program }[];
      readonly program: Program;
    }
  /** `values` is times × dimensions, and `times` rises. */
  | { readonly kind: "table"; readonly times: Float64Array; readonly values: Float64Array; readonly linear?: boolean }
  /** Row k of `values` starts at k · `each`, and the first row follows the last. */
  | { readonly kind: "sequence"; readonly each: number; readonly values: Float64Array }
  /** An impulse of area 1 in the dimension `indices[n]`, in the first step at or after `times[n]`. `times` rises. */
  | { readonly kind: "spikes"; readonly times: Float64Array; readonly indices: Int32Array }
  /** Dimension k is Σ amplitudes[n] sin(2π ((n + 1) base t + phases[n])). */
  | {
      readonly kind: "fourier";
      readonly series: readonly {
        readonly base: number;
        readonly amplitudes: Float64Array;
        readonly phases: Float64Array;
      }[];
    };

export interface Signal {
  readonly size: number;
  readonly waveform: Waveform;
  /** The last time at which the signal is not yet zero. */
  readonly until?: number;
}

/** Times that differ by less than this fraction of a step count as equal. */
export const TIME_TOLERANCE = 1e-6;

/** The time of each step. Dividing by a whole step rate gives 0.3 at step 300, where multiplying by 0.001 may not. */
export function clock(dt: number): (step: number) => number {
  const rate = Math.round(1 / dt);
  return 1 / rate === dt ? (step) => step / rate : (step) => step * dt;
}

export const firstStepFrom = (time: number, dt: number): number => Math.ceil(time / dt - TIME_TOLERANCE);
export const lastStepUntil = (time: number, dt: number): number => Math.floor(time / dt + TIME_TOLERANCE);
export const stepsIn = (seconds: number, dt: number): number => Math.round(seconds / dt);

/** Steps are counted in 31 bits. */
export const MOST_STEPS = 2 ** 31 - 2;
