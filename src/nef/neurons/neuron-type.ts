/** What defines a neuron type, and the variables in which it is written. */

import type { Distribution, Limits } from "../../ir/distribution.ts";
import { type Expr, sub, variable } from "../../ir/expr/expr.ts";
import type { Dynamics, NeuronModel, PerLane, RateCurve } from "../../ir/model/neuron.ts";
import { TIME_TOLERANCE } from "../../ir/signal.ts";

/** A neuron's input current, and the rate whose current `RateCurve.tuning` gives. */
export const J = variable("J");
export const RATE = variable("rate");
/** J less the threshold, for a curve that is `sharp`. */
export const OVERDRIVE = variable("overdrive");

/**
 * The bias of the overdrive, which the host computes in 64 bits. It is lower by half a unit in the last place of a
 * 64-bit J, so that a voltage which settles at the threshold never turns subnormal.
 */
export const overdriveBias = (bias: Expr, threshold: number): Expr => sub(sub(bias, threshold), threshold * 2 ** -53);

/** Neuron n's value of a parameter. */
export const neuronValue = (values: PerLane, n: number): number => (typeof values === "number" ? values : values[n]);

interface NeuronOption {
  readonly default: Distribution;
  readonly limits: Limits;
}

export type Behaviour = Pick<NeuronModel, "curve" | "spike" | "rate">;

/** All that defines a kind of neuron. Expressions name its parameters by their keys in a spec. */
export interface NeuronType {
  readonly parameters: Readonly<Record<string, NeuronOption>>;
  /** Keys that give a state its initial value. `build` only passes them on to `states`. */
  readonly initial: Readonly<Record<string, NeuronOption>>;
  /** Named sets of parameters. */
  readonly presets?: Readonly<Record<string, Readonly<Record<string, number>>>>;
  /** The default of max_step, for a type that is integrated numerically. */
  readonly maxStep?: number;
  build(dt: number, settings: Readonly<Record<string, Distribution>>, maxStep: number): Behaviour;
}

/** The rate mode of a neuron that does not adapt. */
export const steadyRate = (curve: RateCurve): Dynamics => ({
  output: "rate",
  steady: true,
  states: {},
  step: [{ assign: { output: (curve.sharp ?? curve).rate[0] } }],
  observables: {},
});

/** How many equal sub-steps of at most `maxStep` make a step. */
export const subSteps = (dt: number, maxStep: number): number => Math.max(1, Math.ceil(dt / maxStep - TIME_TOLERANCE));
