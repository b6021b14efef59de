/** The neuron with no leak: dv/dt = max(J, 0), and one spike for each whole unit of v. */

import { uniform } from "../../ir/distribution.ts";
import { mul, variable } from "../../ir/expr/expr.ts";
import { charging } from "./charge.ts";
import { type NeuronType, steadyRate } from "./neuron-type.ts";
import { rectifier } from "./rate-neurons.ts";

const v = variable("v");

export const integrateAndFire: NeuronType = {
  parameters: {},
  initial: { initial_voltage: { default: uniform(0, 1), limits: { atLeast: 0, atMost: 1 } } },
  build(dt, settings) {
    const charge = charging("v", settings.initial_voltage, mul(rectifier.rate[0], dt), dt);
    return {
      curve: rectifier,
      rate: steadyRate(rectifier),
      spike: { output: "spikes", steady: true, ...charge, observables: { voltage: v } },
    };
  },
};
