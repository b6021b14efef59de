/** The cosine between random directions in D dimensions. It is sin φ, where φ has a density in proportion to cos^(D - 2) φ. */

import { cached, countUpTo } from "../../support/collections.ts";

const CELLS = 4096;
/** φ has a standard deviation of about 1 / √D. Less than 1e-15 of it lies beyond this many. */
const REACH = 8;

const widestAngle = (dimensions: number): number => Math.min(Math.PI / 2, REACH / Math.sqrt(dimensions - 2));

const tables = new Map<number, Float64Array>();

/** The integral of the density up to each edge of equal cells, by the midpoint rule. */
function cumulative(dimensions: number): Float64Array {
  const widest = widestAngle(dimensions);
  const sums = new Float64Array(CELLS + 1);
  for (let k = 0; k < CELLS; k++)
    sums[k + 1] = sums[k] + Math.cos(widest * ((2 * k + 1) / CELLS - 1)) ** (dimensions - 2);
  return sums;
}

/** The cosine below which this share of the distribution lies. */
export function cosineQuantile(dimensions: number, share: number): number {
  const sums = cached(tables, dimensions, () => cumulative(dimensions));
  // The distribution is symmetric, and the sums are most exact in their lower half.
  const sought = Math.min(share, 1 - share) * sums[CELLS];
  const cell = countUpTo(sums, sought) - 1;
  const position = cell + (sought - sums[cell]) / (sums[cell + 1] - sums[cell]);
  return Math.sign(share - 0.5) * Math.sin(widestAngle(dimensions) * (1 - (2 * position) / CELLS));
}
