/** Adding small changes to a large state. */

import { add, type Expr, flushTiny, sub, variable } from "../ir/expr.ts";

/** Adds a small change to a state, and carries what rounding loses of it over to the next step (Kahan's summation). */
export function carried(name: string, lost: string, change: Expr): Record<string, Expr> {
  const [state, whole] = [variable(name), add(change, variable(lost))];
  const moved = add(state, whole);
  return { [name]: flushTiny(moved), [lost]: flushTiny(sub(whole, sub(moved, state))) };
}
