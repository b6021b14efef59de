/** The leaky integrate-and-fire neuron: tau_rc dv/dt = J - v, with threshold 1, reset to 0 and a refractory time. */

import { boundsOf, type Distribution, fixed, isUnbounded, uniform } from "../../ir/distribution.ts";
import {
  add,
  apply,
  constant,
  div,
  type Expr,
  exp,
  gt,
  log1p,
  max,
  min,
  mul,
  neg,
  select,
  sub,
  variable,
} from "../../ir/expr/expr.ts";
import type { Dynamics, RateCurve } from "../../ir/model/neuron.ts";
import { J, type NeuronType, OVERDRIVE, RATE, steadyRate } from "./neuron-type.ts";

const [tauRc, tauRef, minVoltage, u, excess] = ["tau_rc", "tau_ref", "min_voltage", "v_minus_1", "excess"].map(
  variable,
);

/** 1 / (tau_ref + tau_rc ln(1 + 1 / (J - 1))) above the threshold. */
export const lifRate = (overdrive: Expr): Expr =>
  select(gt(overdrive, 0), div(1, add(tauRef, mul(tauRc, log1p(div(1, overdrive))))), 0);

/** The current that charges in `s` time constants: 1 / (1 - exp(-s)), or its series where that would cancel. */
const currentFor = (s: Expr): Expr => select(gt(s, 1e-6), div(1, sub(1, exp(neg(s)))), add(div(1, s), 0.5));

export const lifCurve: RateCurve = {
  rate: [lifRate(sub(J, 1))],
  sharp: { threshold: 1, rate: [lifRate(OVERDRIVE)] },
  tuning: {
    kind: "closed",
    exprs: [constant(1), currentFor(div(sub(div(1, RATE), tauRef), tauRc)), constant(0), div(1, tauRef)],
  },
};

/** 1 - exp(-time / tau_rc), in a form that does not cancel for a long tau_rc. */
function riseIn(time: Expr): Expr {
  const half = apply("tanh", div(time, mul(2, tauRc)));
  return div(mul(2, half), add(1, half));
}

/**
 * One exact step, with the spike's time interpolated. A slow neuron spends its time with J and v within 1e-7 of 1,
 * so the step works on J - 1 and u = v - 1. The refractory time left, q, is kept as
 * rise = 1 - exp(-(dt - q) / tau_rc): the share of the way to J that v goes in the next step, if it is positive.
 * That takes every exp and ln out of the loop. The state is its excess over a whole step's rise, so 0 at rest.
 * The terms are grouped to keep the chain of dependent operations short, which is what limits the speed.
 * @param usual Whether dt <= tau_ref <= tau_rc, which allows a shorter form. With a shorter tau_ref, a negative q
 *   carries part of a step over. With a longer one, scale / (J - 1) may overflow.
 */
export function lifStep(overdrive: Expr, dt: number, usual: boolean): { v_minus_1: Expr; excess: Expr; output: Expr } {
  const decay = exp(div(-dt, tauRc));
  const fullRise = riseIn(constant(dt));
  const rise = add(fullRise, excess);
  const reached = add(u, mul(sub(overdrive, u), max(rise, 0)));
  const spiked = gt(reached, 0);
  // After a spike, exp(q / tau_rc) = exp(tau_ref / tau_rc) (1 - u / (J - 1)), and the excess is decay (1 - exp(q / tau_rc)).
  const scale = exp(div(sub(tauRef, dt), tauRc));
  const afterSpike = usual
    ? sub(mul(div(scale, overdrive), reached), mul(scale, riseIn(tauRef)))
    : min(mul(scale, sub(mul(div(1, overdrive), reached), riseIn(tauRef))), mul(decay, fullRise));
  return {
    v_minus_1: max(select(spiked, -1, reached), sub(minVoltage, 1)),
    // A spike needs rise > 0, and usually leaves an excess of at most 0. One `min` then chooses between the two cases.
    excess: usual
      ? min(mul(decay, rise), select(spiked, afterSpike, 0))
      : add(mul(decay, min(rise, 0)), select(spiked, afterSpike, 0)),
    output: spiked,
  };
}

export const lifStates = (firstVoltage: Distribution): Dynamics["states"] => ({
  v_minus_1: firstVoltage,
  excess: fixed(0),
});

/**
 * Current counts most just before a spike, so spikes answer a change early. This is a fit to the phase of a decoded sine of
 * half the radius: 0.8, 0.7, 0.5 and 0.4 ms at 2, 5, 10 and 20 Hz for the default rates, and about twice that for half of them.
 */
export const LIF_LEAD: Dynamics["lead"] = { share: 0.27, falloff: 3 };

export const LIF_SHIFTS: Dynamics["shifts"] = { v_minus_1: { of: "v", by: 1 } };

export const lifObservables = (dt: number): Record<string, Expr> => ({
  voltage: add(u, 1),
  refractory_time: mul(tauRc, log1p(mul(max(neg(excess), 0), exp(div(dt, tauRc))))),
});

export const hasUsualTimes = (
  { tau_ref: ref, tau_rc: rc }: Readonly<Record<string, Distribution>>,
  dt: number,
): boolean => !isUnbounded(ref) && !isUnbounded(rc) && dt <= boundsOf(ref)[0] && boundsOf(ref)[1] <= boundsOf(rc)[0];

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
      steady: true,
      lead: LIF_LEAD,
      states: lifStates(settings.initial_voltage),
      shifts: LIF_SHIFTS,
      step: [{ assign: lifStep(OVERDRIVE, dt, hasUsualTimes(settings, dt)) }],
      observables: lifObservables(dt),
    },
  }),
};
