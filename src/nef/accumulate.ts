/**
 * Adding small changes to a large state. A 32-bit sum drops any change below 2^-24 of the state. Plain addition is
 * used only where a state is known to move fast enough, and compensated summation everywhere else.
 */

import { type Distribution, fixed } from "../ir/distribution.ts";
import { add, type Expr, flushTiny, sub, variable } from "../ir/expr/expr.ts";
import { carryOf } from "../ir/model/neuron.ts";

/** A state whose time constant is this many steps stalls at most 1000 · 2^-24 = 6e-5 of its size short of its goal. */
const MOST_PLAIN_STEPS = 1000;
/** The limit for weights, in updates. They stall within 2.5e-4. It covers PES and Voja at their default rates. */
export const MOST_PLAIN_UPDATES = 4096;

/** Whether a state with the time constant `tau` needs a carry, at steps of length `h`. */
export const isSlow = (tau: number, h: number): boolean => !(tau <= MOST_PLAIN_STEPS * h);

/** Kahan summation: returns state + change, and the rounding error, which is added to the next change. */
export function compensatedSum(state: Expr, lost: Expr, change: Expr): { moved: Expr; lost: Expr } {
  const whole = add(change, lost);
  const moved = add(state, whole);
  return { moved, lost: sub(whole, sub(moved, state)) };
}

/** Adds a change to the state `name`, and keeps what rounding loses in the state `lost`. */
export function carried(name: string, lost: string, change: Expr): Record<string, Expr> {
  const next = compensatedSum(variable(name), variable(lost), change);
  return { [name]: flushTiny(next.moved), [lost]: flushTiny(next.lost) };
}

/** Adds a change to a state, with the carry `carryOf(name)` if it is slow. */
export const accumulated = (name: string, change: Expr, slow: boolean): Record<string, Expr> =>
  slow ? carried(name, carryOf(name), change) : { [name]: flushTiny(add(variable(name), change)) };

/** The initial value of each slow state's carry. */
export const carriesOf = (slow: readonly string[]): Record<string, Distribution> =>
  Object.fromEntries(slow.map((name) => [carryOf(name), fixed(0)]));
