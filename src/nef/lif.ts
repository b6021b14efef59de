/** The leaky integrate-and-fire neuron: tau_rc dv/dt = J - v, with threshold 1, reset to 0 and a refractory time. */

import { fixed, uniform } from "../ir/distribution.ts";
import { add, constant, div, type Expr, exp, gt, log, max, mul, neg, select, sub, variable } from "../ir/expr.ts";
import type { RateCurve } from "../ir/model.ts";
import { J, type NeuronType, RATE, steadyRate } from "./neuron-type.ts";

const [tauRc, tauRef, minVoltage, v, w] = ["tau_rc", "tau_ref", "min_voltage", "v", "w"].map(variable);

/** 1 / (tau_ref + tau_rc ln(J / (J - 1))) above the threshold. */
export const lifRate = (current: Expr): Expr =>
  select(gt(current, 1), div(1, add(tauRef, mul(tauRc, log(div(current, sub(current, 1)))))), 0);

export const lifCurve: RateCurve = {
  rate: [lifRate(J)],
  tuning: [constant(1), div(1, sub(1, exp(div(sub(tauRef, div(1, RATE)), tauRc)))), div(1, tauRef)],
};

/**
 * One exact step, with the spike's time interpolated. The refractory time left, q, is kept as w = exp(q / tau_rc) - 1,
 * which takes every exp and ln out of the loop. A negative q carries over what is left of a step when tau_ref < dt.
 */
export function lifStep(current: Expr, dt: number): { v: Expr; w: Expr; output: Expr } {
  const decay = exp(div(-dt, tauRc));
  const fullRise = sub(1, decay);
  const refractory = exp(div(tauRef, tauRc));
  // 1 - exp(-(dt - q) / tau_rc): the share of the way to J that v goes. It is negative while refractory.
  const unclamped = sub(fullRise, mul(decay, w));
  const rise = max(unclamped, 0);
  const voltage = max(add(v, mul(sub(current, v), rise)), minVoltage);
  const spiked = gt(voltage, 1);
  const overshoot = div(sub(voltage, 1), sub(current, 1));
  const afterSpike = max(sub(sub(refractory, 1), mul(refractory, overshoot)), neg(fullRise));
  return { v: select(spiked, 0, voltage), w: select(spiked, afterSpike, sub(rise, unclamped)), output: spiked };
}

export const lifObservables = { voltage: v, refractory_time: mul(tauRc, log(add(1, max(w, 0)))) };

export const lif: NeuronType = {
  parameters: {
    tau_rc: { default: fixed(0.02), limits: { above: 0 } },
    tau_ref: { default: fixed(0.002), limits: { atLeast: 0 } },
    min_voltage: { default: fixed(0), limits: { atMost: 0 } },
  },
  initial: { initial_voltage: { default: uniform(0, 1), limits: { atMost: 1 } } },
  build: (dt, initial) => ({
    curve: lifCurve,
    rate: steadyRate(lifCurve),
    spike: {
      output: "spikes",
      states: { v: initial.initial_voltage, w: fixed(0) },
      step: [{ assign: lifStep(J, dt) }],
      observables: lifObservables,
    },
  }),
};
