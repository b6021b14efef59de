/** How the points of the unit ball lie along one direction. */

import { halton } from "../../numerics/sampling/halton.ts";
import { cached } from "../../support/collections.ts";
import { type StreamKey, subKey } from "../../support/random-stream.ts";

const STEPS = 512;
/** The gain has no bound as the intercept nears 1. */
const HIGHEST_INTERCEPT = 0.97;

const tables = new Map<number, Float64Array>();

/** Six standard deviations hold all but 1e-9 of the ball. */
const reachOf = (dimensions: number): number => Math.min(1, 6 / Math.sqrt(dimensions));

/** The s below which this share of the ball lies. The density of s is in proportion to (1 - s²)^((D - 1) / 2). */
export function ballQuantile(dimensions: number, share: number): number {
  if (dimensions === 1) return 2 * share - 1;
  const reach = reachOf(dimensions);
  const at = (step: number): number => reach * ((2 * step) / STEPS - 1);
  const below = cached(tables, dimensions, () => {
    const sums = new Float64Array(STEPS + 1);
    for (let k = 0; k < STEPS; k++) sums[k + 1] = sums[k] + (1 - at(k + 0.5) ** 2) ** ((dimensions - 1) / 2);
    return sums;
  });
  const wanted = share * below[STEPS];
  let low = 0;
  for (let width = STEPS / 2; width >= 1; width /= 2) if (below[low + width] <= wanted) low += width;
  return at(low + (wanted - below[low]) / (below[low + 1] - below[low]));
}

/** The intercept of a neuron that is silent on this share of the ball. */
export const interceptAt = (dimensions: number, share: number): number =>
  Math.min(HIGHEST_INTERCEPT, ballQuantile(dimensions, share));

/** Encoders and rates take the earlier axes of the Halton sequence. */
const LAST_AXIS = 5;

/** Intercepts at which neurons fire over evenly spread shares of the ball, so that none is always silent or always on. */
export const evenIntercepts = (dimensions: number, count: number, key: StreamKey): number[] =>
  Array.from(halton(subKey(key, "intercepts"), LAST_AXIS, count), (share) => interceptAt(dimensions, share));
