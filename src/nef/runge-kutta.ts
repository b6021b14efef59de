/** The classical Runge-Kutta method, on expression trees. */

import { add, type Expr, mul, substituter, variable } from "../ir/expr/expr.ts";
import { mapValues } from "../support/collections.ts";

/** An expression for each state, by the name of its variable. */
export type State = Readonly<Record<string, Expr>>;

export const at = (state: State, exprs: State): State => mapValues(exprs, substituter(state));
export const scaled = (slopes: State, h: number): State => mapValues(slopes, (slope) => mul(h, slope));
export const movedBy = (changes: State): State => mapValues(changes, (change, name) => add(variable(name), change));

/** The states at which the method takes its later slopes, and the changes that it makes over the time `h`. */
export function rungeKutta(derivatives: State, h: number): { stages: State[]; changes: State } {
  const slopes = [derivatives];
  const stages: State[] = [];
  for (const length of [h / 2, h / 2, h]) {
    stages.push(movedBy(scaled(slopes[slopes.length - 1], length)));
    slopes.push(at(stages[stages.length - 1], derivatives));
  }
  const [k1, k2, k3, k4] = slopes;
  const weighted = mapValues(k1, (first, name) => add(add(first, k4[name]), mul(2, add(k2[name], k3[name]))));
  return { stages, changes: scaled(weighted, h / 6) };
}
