/** The leaky integrate-and-fire neuron: tau_rc dv/dt = J - v, with threshold 1, reset to 0 and a refractory time. */

import { boundsOf, type Distribution, fixed, uniform } from "../ir/distribution.ts";
import { add, constant, div, type Expr, exp, gt, log, max, min, mul, select, sub, variable } from "../ir/expr.ts";
import type { RateCurve } from "../ir/model.ts";
import { J, type NeuronType, RATE, steadyRate } from "./neuron-type.ts";

const [tauRc, tauRef, minVoltage, v, excess] = ["tau_rc", "tau_ref", "min_voltage", "v", "excess"].map(variable);

/** 1 / (tau_ref + tau_rc ln(J / (J - 1))) above the threshold. */
export const lifRate = (current: Expr): Expr =>
  select(gt(current, 1), div(1, add(tauRef, mul(tauRc, log(div(current, sub(current, 1)))))), 0);

export const lifCurve: RateCurve = {
  rate: [lifRate(J)],
  tuning: {
    kind: "closed",
    exprs: [constant(1), div(1, sub(1, exp(div(sub(tauRef, div(1, RATE)), tauRc)))), constant(0), div(1, tauRef)],
  },
};

/**
 * One exact step, with the spike's time interpolated. The refractory time left, q, is kept as
 * rise = 1 - exp(-(dt - q) / tau_rc): the share of the way to J that v goes in the next step, if it is positive.
 * That takes every exp and ln out of the loop. The state is its excess over a whole step's rise, so 0 at rest.
 * The terms are grouped to keep the chain of dependent operations short, which is what limits the speed.
 * @param carries Whether tau_ref may be below dt, so that a negative q carries part of a step over.
 */
export function lifStep(current: Expr, dt: number, carries: boolean): { v: Expr; excess: Expr; output: Expr } {
  const decay = exp(div(-dt, tauRc));
  const fullRise = sub(1, decay);
  const rise = add(fullRise, excess);
  const gap = sub(current, v);
  const climb = mul(gap, max(rise, 0));
  const voltage = max(add(v, climb), minVoltage);
  const spiked = gt(voltage, 1);
  // exp(q / tau_rc) = exp(tau_ref / tau_rc) (J - voltage) / (J - 1) after a spike.
  const delay = mul(div(mul(decay, exp(div(tauRef, tauRc))), sub(current, 1)), sub(gap, climb));
  const afterSpike = carries ? min(sub(decay, delay), mul(decay, fullRise)) : sub(decay, delay);
  return {
    v: select(spiked, 0, voltage),
    excess: add(mul(decay, min(rise, 0)), select(spiked, afterSpike, 0)),
    output: spiked,
  };
}

export const lifObservables = (dt: number): Record<string, Expr> => ({
  voltage: v,
  refractory_time: mul(tauRc, log(sub(1, mul(min(excess, 0), exp(div(dt, tauRc)))))),
});

export const mayCarry = (tauRefs: Distribution, dt: number): boolean =>
  tauRefs.kind === "gaussian" || boundsOf(tauRefs)[0] < dt;

export const lif: NeuronType = {
  parameters: {
    tau_rc: { default: fixed(0.02), limits: { above: 0 } },
    tau_ref: { default: fixed(0.002), limits: { atLeast: 0 } },
    min_voltage: { default: fixed(0), limits: { atMost: 0 } },
  },
  initial: { initial_voltage: { default: uniform(0, 1), limits: { atMost: 1 } } },
  build: (dt, settings) => ({
    curve: lifCurve,
    rate: steadyRate(lifCurve),
    spike: {
      output: "spikes",
      oncePerStep: true,
      states: { v: settings.initial_voltage, excess: fixed(0) },
      step: [{ assign: lifStep(J, dt, mayCarry(settings.tau_ref, dt)) }],
      observables: lifObservables(dt),
    },
  }),
};
