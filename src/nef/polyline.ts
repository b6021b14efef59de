/** A line through knots, as an expression whose values are parameters. Each min(position, k) bends it at knot k. */

import { type Expr, min, mul, sum, variable } from "../ir/expr/expr.ts";
import { range } from "../ir/matrix.ts";

/** The parameters of `polyline` for these values at the knots. */
export function polylineParameters(name: string, values: readonly number[]): Record<string, number> {
  const slope = (k: number): number => (k < values.length ? values[k] - values[k - 1] : 0);
  return Object.fromEntries(values.map((value, k) => [`${name}_${k}`, k === 0 ? value : slope(k) - slope(k + 1)]));
}

/** Linear between knots 0, 1, ... of `position`, and level beyond the ends. */
export const polyline = (name: string, position: Expr, knots: number): Expr =>
  sum(range(knots).map((k) => mul(variable(`${name}_${k}`), k === 0 ? 1 : min(position, k))));
