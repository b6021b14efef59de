/** The prescribed error sensitivity rule. A change is a row's error times a column's activity, so decoders can learn it. */

import { div, mul, neg, sub } from "../../ir/expr/expr.ts";
import {
  columnCount,
  filtered,
  OF_POST,
  OF_PRE,
  type RuleType,
  ratePerUpdate,
  w,
  withFilterStates,
} from "./rule-type.ts";

/** dw/dt = -(rate / columns) · error · activity, where the error is the actual value minus the target. */
export const pes: RuleType = {
  learns: "decoders",
  needs: ["pre"],
  spiking: false,
  steering: "error",
  numbers: { rate: { default: 1e-4 } },
  filters: { pre_synapse: 0.005 },
  build({ filters, numbers }) {
    const activity = filtered("activity", OF_PRE.pre, filters.pre_synapse);
    return {
      ...withFilterStates([activity]),
      settling: { rate: numbers.rate, side: "columns", power: 2 },
      steady: mul(mul(neg(div(ratePerUpdate, columnCount)), OF_POST.error), activity.value),
    };
  },
};

/**
 * Nengo 1.4's: dw/dt = rate · (gain · radius · error · activity - 1000 |X|² w), where the error is the target minus the
 * actual value. The median gain stands in for each neuron's own, which keeps the rule factored.
 */
export const pesClassic: RuleType = {
  learns: "decoders",
  needs: ["pre", "post"],
  spiking: false,
  steering: "error",
  numbers: { rate: { default: 5e-7 } },
  flags: { oja: true },
  build({ flags, synapse }) {
    const activity = filtered("activity", OF_PRE.pre, synapse);
    const growth = mul(mul(mul(ratePerUpdate, OF_POST.medianGain), OF_POST.scaledError), activity.value);
    return {
      ...withFilterStates([activity]),
      steady: flags.oja ? sub(growth, mul(mul(mul(1000, ratePerUpdate), OF_POST.power), w)) : growth,
    };
  },
};
