/** Express mode: what an origin's neurons would decode, plus Gaussian noise that is correlated in time. */

import {
  abs,
  add,
  div,
  type Expr,
  elementName,
  lt,
  max,
  min,
  mul,
  neg,
  pow,
  select,
  sqrt,
  sub,
  substituter,
  sum,
  variable,
} from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import type { Node } from "../../ir/model/model.ts";
import { drawsAt } from "../noise.ts";
import { polyline } from "../polyline.ts";

/** Knots are a twentieth of the radius apart out to NEAR radii. Beyond, they are evenly spaced in 1 / x, out to infinity. */
const NEAR = 1.25;
const SPACING = 0.05;
const FAR_KNOTS = 10;
const NEAR_KNOTS = NEAR / SPACING;
const OUTWARD = range(NEAR_KNOTS + FAR_KNOTS + 1).map((k) =>
  k <= NEAR_KNOTS ? k * SPACING : NEAR / Math.max(1 - (k - NEAR_KNOTS) / FAR_KNOTS, 0.01),
);
const INWARD = OUTWARD.map((knot) => -knot)
  .slice(1)
  .reverse();

/** Where the knots lie, in radii: along the line in one dimension, and along the distance from the centre in more. */
export const knotsOf = (dimensions: number): number[] => (dimensions === 1 ? [...INWARD, ...OUTWARD] : OUTWARD);

/** How many knots out from the centre a distance lies. */
const knotsOut = (distance: Expr): Expr =>
  add(mul(min(distance, NEAR), 1 / SPACING), mul(FAR_KNOTS, sub(1, div(NEAR, max(distance, NEAR)))));

const lengthOf = (radius: readonly number[]): Expr =>
  sqrt(sum(radius.map((r, k) => pow(mul(variable(elementName(k)), 1 / r), 2))));

/** The function at the nearest point within the radius, beyond which decoders know nothing of it. */
export function withinRadius(exact: readonly Expr[], radius: readonly number[]): Expr[] {
  const shrink = div(1, max(lengthOf(radius), 1));
  return exact.map(
    substituter(Object.fromEntries(radius.map((_, k) => [elementName(k), mul(variable(elementName(k)), shrink)]))),
  );
}

/**
 * The decoded value of each output, without noise. In one dimension it is interpolated between the knots. In more, it
 * is a multiple of the function plus an offset, both of which depend only on the distance from the centre.
 */
export function fittedOutputs(exact: readonly Expr[], radius: readonly number[]): Expr[] {
  const knots = knotsOf(radius.length).length;
  if (radius.length === 1) {
    const x = mul(variable(elementName(0)), 1 / radius[0]);
    const position = add(OUTWARD.length - 1, select(lt(x, 0), neg(knotsOut(abs(x))), knotsOut(abs(x))));
    return exact.map((_, k) => polyline(`offset${k}`, position, knots));
  }
  const position = knotsOut(lengthOf(radius));
  return withinRadius(exact, radius).map((value, k) =>
    add(polyline(`offset${k}`, position, knots), mul(polyline(`share${k}`, position, knots), value)),
  );
}

/**
 * The function and the steps of a node with a lane per member. Its parameters are `key` and `other_key`, and for
 * output k the autoregression `ar{k}_{lag}` and `fresh{k}`, which give the noise a variance of 1.
 */
export function expressNode(
  means: readonly Expr[],
  sds: readonly Expr[],
  lags: readonly number[],
  dt: number,
): Required<Pick<Node, "function">> & Omit<NonNullable<Node["inner"]>, "parameters"> {
  const draws = drawsAt(1 / dt, dt, variable("key"), variable("other_key"), means.length);

  const assign: Record<string, Expr> = {};
  const states: string[] = [];
  const outputs = sds.map((sd, k) => {
    const past = range(lags[k]).map((lag) => `past${k}_${lag}`);
    const noise = sum([
      mul(variable(`fresh${k}`), draws.gaussian(k)),
      ...past.map((name, lag) => mul(variable(`ar${k}_${lag}`), variable(name))),
    ]);
    assign[`noise${k}`] = noise;
    for (const [lag, name] of past.entries()) assign[name] = lag === 0 ? noise : variable(past[lag - 1]);
    states.push(...past);
    return add(means[k], mul(sd, variable(`noise${k}`)));
  });
  return { function: outputs, states, step: [{ assign }] };
}
