import type { Distribution, Limits } from "../ir/distribution.ts";
import { variable } from "../ir/expr.ts";
import type { Dynamics, NeuronModel, RateCurve } from "../ir/model.ts";

/** A neuron's input current, and the rate whose current `RateCurve.tuning` gives. */
export const J = variable("J");
export const RATE = variable("rate");

export interface Setting {
  readonly default: Distribution;
  readonly limits: Limits;
}

/** All that defines a kind of neuron. Expressions name its parameters by their keys in a spec. */
export interface NeuronType {
  readonly parameters: Readonly<Record<string, Setting>>;
  /** Settings that give a state its first value. */
  readonly initial: Readonly<Record<string, Setting>>;
  build(dt: number, settings: Readonly<Record<string, Distribution>>): Pick<NeuronModel, "curve" | "spike" | "rate">;
}

/** The rate mode of a neuron that does not adapt. */
export const steadyRate = (curve: RateCurve): Dynamics => ({
  output: "rate",
  states: {},
  step: [{ assign: { output: curve.rate[0] } }],
  observables: {},
});
