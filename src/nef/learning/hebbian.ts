/** Rules that need no error. `a` is the filtered activity before the synapse, and `b` that after it. */

import { add, div, type Expr, mul, sub, variable } from "../../ir/expr/expr.ts";
import {
  type FilteredSignal,
  filtered,
  m,
  OF_POST,
  OF_PRE,
  type RuleSettings,
  type RuleType,
  ratePerUpdate,
  w,
  withFilterStates,
} from "./rule-type.ts";

const ON_WEIGHTS = { learns: "weights", needs: ["pre", "post"], spiking: false } as const;
const BOTH_FILTERS = { pre_synapse: 0.005, post_synapse: "pre_synapse" };

const activities = ({ filters }: RuleSettings): FilteredSignal[] => [
  filtered("a", OF_PRE.pre, filters.pre_synapse),
  filtered("b", OF_POST.post, filters.post_synapse),
];

/** With `with_gain`, the rule is for gain · w. */
const perGain = (growth: Expr, { flags }: RuleSettings): Expr => (flags.with_gain ? div(growth, OF_POST.gain) : growth);

/** Bienenstock, Cooper and Munro (1982): dw/dt = rate · b (b - θ) a, where the threshold θ is a slow mean of the unfiltered b. */
export const bcm: RuleType = {
  ...ON_WEIGHTS,
  numbers: { rate: { default: 1e-9 } },
  filters: { ...BOTH_FILTERS, theta_synapse: 1 },
  flags: { with_gain: false },
  build(settings) {
    const [a, b] = activities(settings);
    const theta = filtered("theta", OF_POST.post, settings.filters.theta_synapse);
    return {
      ...withFilterStates([a], [theta, b]),
      steady: mul(perGain(mul(mul(ratePerUpdate, b.value), sub(b.value, theta.value)), settings), a.value),
    };
  },
};

/** Oja (1982): dw/dt = rate · (b a - beta b² w). */
export const oja: RuleType = {
  ...ON_WEIGHTS,
  numbers: { rate: { default: 1e-6 }, beta: { default: 1, limits: { atLeast: 0 } } },
  filters: BOTH_FILTERS,
  flags: { with_gain: false },
  build(settings) {
    const [a, b] = activities(settings);
    const growth = mul(ratePerUpdate, b.value);
    return {
      ...withFilterStates([a], [b]),
      steady: sub(mul(perGain(growth, settings), a.value), mul(mul(mul(growth, variable("beta")), b.value), w)),
    };
  },
};

/** Each encoder moves towards the ensemble's input x while its neuron is active: de/dt = rate · (1 + m) b (x - e). */
export const voja: RuleType = {
  learns: "encoders",
  needs: ["post"],
  spiking: false,
  steering: "scalar",
  numbers: { rate: { default: 1e-2 } },
  filters: { post_synapse: 0.005 },
  build({ filters, numbers }) {
    const b = filtered("b", OF_POST.post, filters.post_synapse);
    return {
      ...withFilterStates([], [b]),
      settling: { rate: numbers.rate, side: "rows", power: 1 },
      steady: mul(mul(mul(ratePerUpdate, add(1, m)), b.value), sub(OF_PRE.pre, w)),
    };
  },
};
