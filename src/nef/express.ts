/** Express mode: an origin's exact function, plus a distortion, plus Gaussian noise that is correlated in time. */

import { add, clamp, type Expr, elementName, min, mul, sqrt, sub, substituter, sum, variable } from "../ir/expr.ts";
import { range } from "../ir/matrix.ts";
import type { Node } from "../ir/model.ts";
import { drawsAt } from "./noise.ts";

/** Distortion is sampled at every tenth of the radius, out to this many radii, and holds its last value beyond. */
const REACH = 2.5;
const SPACING = 0.1;

/** Where the knots lie: along the line in one dimension, and along the distance from the centre in more. */
export const knotsOf = (dimensions: number): number[] =>
  dimensions === 1
    ? range((2 * REACH) / SPACING + 1).map((k) => k * SPACING - REACH)
    : range(REACH / SPACING + 1).map((k) => k * SPACING);

/** The parameters of `polyline` for these values at the knots. */
export function polylineParameters(name: string, values: readonly number[]): Record<string, number> {
  const slope = (k: number): number => (k < values.length ? values[k] - values[k - 1] : 0);
  return Object.fromEntries(values.map((value, k) => [`${name}_${k}`, k === 0 ? value : slope(k) - slope(k + 1)]));
}

/** Linear between knots 0, 1, ... of `position`, and level beyond the ends. */
const polyline = (name: string, position: Expr, knots: number): Expr =>
  sum(range(knots).map((k) => mul(variable(`${name}_${k}`), k === 0 ? 1 : min(position, k))));

/**
 * The fitted distortion of output k. In one dimension it is a function of x. In more, it is a share of the exact
 * output plus an offset, both functions of |x|, which holds in every direction.
 */
export function fittedDistortion(radius: readonly number[], output: number): Expr {
  const scaled = radius.map((r, k) => mul(variable(elementName(k)), 1 / r));
  const knots = knotsOf(radius.length);
  const along = radius.length === 1 ? scaled[0] : sqrt(sum(scaled.map((x) => mul(x, x))));
  const position = clamp(mul(sub(along, knots[0]), 1 / SPACING), 0, knots.length);
  const offset = polyline(`offset${output}`, position, knots.length);
  return radius.length === 1
    ? offset
    : add(offset, mul(polyline(`share${output}`, position, knots.length), variable(`y${output}`)));
}

export interface OutputError {
  readonly distortion: Expr;
  readonly sd: Expr;
}

/**
 * The function and the steps of a node with a lane per member. Its parameters are `key` and `other_key`, and for
 * output k the autoregression `ar{k}_{lag}` and `fresh{k}`, which give the noise a variance of 1.
 */
export function expressNode(
  exact: readonly Expr[],
  errors: readonly OutputError[],
  lags: number,
  dt: number,
): Required<Pick<Node, "function">> & Omit<NonNullable<Node["inner"]>, "parameters"> {
  const draws = drawsAt(1 / dt, dt, variable("key"), variable("other_key"), exact.length);
  const withOutputs = substituter(Object.fromEntries(exact.map((expr, k) => [`y${k}`, expr])));
  const assign: Record<string, Expr> = {};
  const states: string[] = [];
  const outputs = errors.map(({ distortion, sd }, k) => {
    const past = range(lags).map((lag) => `past${k}_${lag}`);
    const noise = sum([
      mul(variable(`fresh${k}`), draws.gaussian(k)),
      ...past.map((name, lag) => mul(variable(`ar${k}_${lag}`), variable(name))),
    ]);
    assign[`noise${k}`] = noise;
    for (const [lag, name] of past.entries()) assign[name] = lag === 0 ? noise : variable(past[lag - 1]);
    states.push(...past);
    return withOutputs(add(add(exact[k], distortion), mul(sd, variable(`noise${k}`))));
  });
  return { function: outputs, states, step: [{ assign }] };
}
