/** Regular spiking: integrates a rate, and emits one spike for each whole unit of the integral. */

import { type Distribution, fixed } from "../../ir/distribution.ts";
import { add, type Expr, floor, flushTiny, lt, max, min, select, sub, variable } from "../../ir/expr/expr.ts";
import { carryOf, type Dynamics } from "../../ir/model/neuron.ts";
import { compensatedSum, isSlow } from "../accumulate.ts";

/**
 * Plain addition is off by at most 3e-8 spikes a step. It is kept where a spike at 1 Hz takes few steps: there that is 3e-5 Hz.
 * @param mean The rate times dt.
 */
export function charging(name: string, first: Distribution, mean: Expr, dt: number): Pick<Dynamics, "states" | "step"> {
  if (!isSlow(1, dt)) {
    const charged = add(variable(name), mean);
    const assign = { [name]: sub(charged, floor(charged)), output: floor(charged) };
    return { states: { [name]: first }, step: [{ assign }] };
  }
  const carry = carryOf(name);
  const { moved, lost } = compensatedSum(variable(name), variable(carry), mean);
  // The carry may take the charge just outside [0, 1), which must not give a spike against the rate's sign.
  const output = select(lt(mean, 0), min(floor(moved), 0), max(floor(moved), 0));
  return {
    states: { [name]: first, [carry]: fixed(0) },
    step: [{ assign: { [name]: sub(moved, output), [carry]: flushTiny(lost), output } }],
  };
}
