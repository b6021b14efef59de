/** Rules whose changes the user writes. */

import { type Expr, gt, max, mul, select, sub, substituter, variable } from "../../ir/expr/expr.ts";
import type { RuleState } from "../../ir/model/connection.ts";
import { carryOf } from "../../ir/model/neuron.ts";
import { compensatedSum } from "../accumulate.ts";
import { OF_POST, OF_PRE, type RuleType, span } from "./rule-type.ts";

/** `function` is the rate of change of each entry of the transform. */
export const real: RuleType = {
  learns: "transform",
  needs: [],
  spiking: false,
  steering: "scalar",
  formulas: { function: ["pre", "post", "w", "m"] },
  build: ({ formulas }) => ({ steady: formulas.function && mul(span, formulas.function) }),
};

/** Counts steps from a side's last spike, which is step 1. It is 0 until the first. */
function age(name: string, spikes: Expr): RuleState {
  const steps = variable(name);
  // A plain count would stop at 2^24.
  const carry = carryOf(name);
  const { moved, lost } = compensatedSum(steps, variable(carry), gt(steps, 0));
  const assign = { [name]: select(spikes, 1, moved), [carry]: select(spikes, 0, lost) };
  return { states: [name, carry], step: [{ assign }] };
}

const OF_A_SPIKE = ["elapsed", "w", "m"];

/** `on_pre` and `on_post` are the changes at each spike of that side, once the other has spiked too. */
export const spike: RuleType = {
  learns: "weights",
  needs: ["pre", "post"],
  spiking: true,
  steering: "scalar",
  formulas: { on_pre: OF_A_SPIKE, on_post: OF_A_SPIKE },
  build({ formulas, dt }) {
    const change = (formula: Expr | undefined, spikes: Expr, other: Expr): Expr | undefined =>
      formula && select(other, mul(spikes, substituter({ elapsed: mul(max(sub(other, 1), 0), dt) })(formula)), 0);
    return {
      pre: age("pre_age", OF_PRE.preSpikes),
      post: age("post_age", OF_POST.postSpikes),
      onPre: change(formulas.on_pre, OF_PRE.preSpikes, variable("post_age")),
      onPost: change(formulas.on_post, OF_POST.postSpikes, variable("pre_age")),
    };
  },
};
