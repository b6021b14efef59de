/** A neuron type as the IR has it: its step and its rate curve, as expression trees. */

import type { Distribution, Limits } from "../distribution.ts";
import type { Expr } from "../expr/expr.ts";

/** Assigns all its variables at once, `repeat` times over. */
export interface Assignments {
  readonly repeat?: number;
  readonly assign: Readonly<Record<string, Expr>>;
}

/** One value for all neurons or lanes, or one each. */
export type PerLane = number | Float64Array;

/** A state stored as `of` - `by`, since floats are finest near 0. Its first values are drawn for `of`. */
export interface Shift {
  readonly of: string;
  readonly by: number;
}

/**
 * One step of a neuron. It reads the current `J`, its parameters and its states, and sets `output`.
 * If its curve has a `sharp` threshold, it reads `overdrive`, the current less that threshold, in place of `J`.
 */
export interface Dynamics {
  /** Spikes in this step, or a rate in hertz. */
  readonly output: "spikes" | "rate";
  /** The distribution of each state's first value. */
  readonly states: Readonly<Record<string, Distribution>>;
  readonly shifts?: Readonly<Record<string, Shift>>;
  readonly step: readonly Assignments[];
  /** What a probe can read, by the name that users know. */
  readonly observables: Readonly<Record<string, Expr>>;
  /** The neuron is integrated numerically or written by a user, so its states may diverge and must be watched. */
  readonly fragile?: boolean;
  /** The rate of change of each state that a user wrote, by its name among the observables. */
  readonly derivatives?: Readonly<Record<string, Expr>>;
  /** At a constant current, the neuron keeps to its rate curve from the start, and any spikes are regular. */
  readonly steady?: boolean;
  /** Filtered spikes run ahead of the rates by `share` / (largest rate + `falloff` · ω) seconds, for a signal of ω rad/s. */
  readonly lead?: { readonly share: number; readonly falloff: number };
  /** The neuron fires at most once in a step. */
  readonly oncePerStep?: boolean;
}

export interface NeuronParameter {
  readonly distribution: Distribution;
  readonly limits: Limits;
}

/** How max_rate and intercept give gain and bias, where there is a closed form. */
export interface ClosedTuning {
  readonly kind: "closed";
  /** The current at the intercept, the current that gives `rate` hertz, and the rates that max_rate must lie between. */
  readonly exprs: readonly [threshold: Expr, current: Expr, floor: Expr, ceiling: Expr];
  /** A range of max_rate may end at the ceiling, since the current grows only slowly towards it. */
  readonly soft?: boolean;
}

/** The rate curve is measured by simulation, and each neuron stores it in further parameters. */
export interface MeasuredTuning {
  readonly kind: "measured";
  /** Seconds to wait before counting spikes. */
  readonly transient: number;
  /** The currents to measure at. With none, they are searched for. */
  readonly range?: readonly [number, number];
}

/** The steady response of a neuron, as expressions in its parameters. */
export interface RateCurve {
  /** Hertz, at the current `J`. For a neuron that adapts, this is the rate at onset. */
  readonly rate: readonly [Expr];
  /** For a curve so steep at its threshold that a 32-bit `J` is too coarse: the same rate, in `overdrive`. */
  readonly sharp?: { readonly threshold: number; readonly rate: readonly [Expr] };
  /** Hertz at `J`, once the neuron has adapted to firing at `rate` hertz. */
  readonly adapted?: readonly [Expr];
  readonly tuning: ClosedTuning | MeasuredTuning;
}

export interface NeuronModel {
  readonly type: string;
  readonly parameters: Readonly<Record<string, NeuronParameter>>;
  readonly curve: RateCurve;
  readonly spike: Dynamics;
  readonly rate: Dynamics;
}

/** The prefix of the variables for the states and parameters of a neuron that a user wrote. */
export const USER_PREFIX = "own_";

/** The carry of a compensated sum: what rounding has lost of `state`. It starts at 0; a checkpoint may lack it. */
export const carryOf = (state: string): string => `lost_${state}`;
export const isCarry = (state: string): boolean => state.startsWith(carryOf(""));
