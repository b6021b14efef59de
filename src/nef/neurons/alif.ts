/** A LIF neuron driven by J - n, where the adaptation n decays with tau_n and each spike adds inc_n to it. */

import { boundsOf, fixed } from "../../ir/distribution.ts";
import { add, div, exp, flushTiny, mul, select, sub, variable } from "../../ir/expr/expr.ts";
import { accumulated, carriesOf, isSlow } from "../accumulate.ts";
import {
  hasUsualTimes,
  LIF_LEAD,
  LIF_SHIFTS,
  lif,
  lifCurve,
  lifObservables,
  lifRate,
  lifStates,
  lifStep,
} from "./lif.ts";
import { J, type NeuronType, OVERDRIVE, RATE } from "./neuron-type.ts";

const [tauN, incN, n] = ["tau_n", "inc_n", "n"].map(variable);
/** The steady adaptation per hertz of firing. */
const perHertz = mul(incN, tauN);

export const alif: NeuronType = {
  parameters: {
    ...lif.parameters,
    tau_n: { default: fixed(0.2), limits: { above: 0 } },
    inc_n: { default: fixed(0.1), limits: { atLeast: 0 } },
  },
  initial: { ...lif.initial, initial_adaptation: { default: fixed(0), limits: {} } },
  build(dt, settings) {
    const fade = sub(1, exp(div(-dt, tauN)));
    const membrane = lifStep(sub(OVERDRIVE, n), dt, hasUsualTimes(settings, dt));
    const rate = lifRate(sub(OVERDRIVE, n));
    const slow = isSlow(boundsOf(settings.tau_n)[1], dt);
    const adaptation = { n: settings.initial_adaptation, ...carriesOf(slow ? ["n"] : []) };
    const jump = select(membrane.output, incN, 0);
    const adapted = slow
      ? accumulated("n", sub(jump, mul(fade, n)), true)
      : { n: add(flushTiny(sub(n, mul(fade, n))), jump) };
    return {
      curve: { ...lifCurve, adapted: [lifRate(sub(sub(J, 1), mul(perHertz, RATE)))] },
      spike: {
        output: "spikes",
        oncePerStep: true,
        lead: LIF_LEAD,
        shifts: LIF_SHIFTS,
        states: { ...lifStates(settings.initial_voltage), ...adaptation },
        step: [{ assign: { ...membrane, ...adapted } }],
        observables: { ...lifObservables(dt), adaptation: n },
      },
      rate: {
        output: "rate",
        states: adaptation,
        step: [{ assign: { output: rate, ...accumulated("n", mul(fade, sub(mul(perHertz, rate), n)), slow) } }],
        observables: { adaptation: n },
      },
    };
  },
};
