/**
 * Shares neurons among directions, sides and intercepts. If n neurons of one kind together have the decoder d, and each has
 * noise of variance v, they add the error v d² / n. For a fixed number in all, the sum of those is least when n is in
 * proportion to |d| √v. The decoders depend on the n in turn, so the two are found alternately.
 */

import { range } from "../../ir/matrix.ts";
import { factorise, solveFactored } from "../../numerics/dense/cholesky.ts";
import { plainKernels } from "../../numerics/dense/kernels.ts";
import { dotOfRows } from "../../numerics/solvers/gram.ts";
import { total } from "../../support/collections.ts";
import type { Kinds } from "./kinds.ts";

/** The ridge that takes a kind with no neurons out of the solve. */
const ABSENT = 1e30;
/** The active neurons of a kind are all late together, by about this share of their largest rate. More of them do not help. */
const SHARED_ERROR = 0.05;
const ROUNDS = 5;
/** This share of the neurons is spread evenly, which keeps the whole ball represented. */
const EVEN_SHARE = 0.15;

/** What `copies` directions must each decode: functions on the grid, scaled by how much their errors count. */
export interface Demand {
  readonly targets: readonly Float64Array[];
  readonly copies: number;
}

/** |d| √v for each kind, given how many neurons each has. */
function needsOf(
  { gram, active }: Kinds,
  variances: Float64Array,
  counts: Float64Array,
  projected: readonly Float64Array[],
): Float64Array {
  const count = active.length;
  const kernels = plainKernels(count * (count + 1));
  const { values } = kernels;
  const matrix = { at: 0, rows: count, columns: count, stride: count };
  const x = count * count;
  values.set(gram);
  for (let k = 0; k < count; k++)
    values[k * count + k] += counts[k] > 0 ? variances[k] / counts[k] + SHARED_ERROR ** 2 * active[k] : ABSENT;
  factorise(kernels, matrix);
  const squares = new Float64Array(count);
  for (const target of projected) {
    values.set(target, x);
    solveFactored(kernels, matrix, x);
    for (let k = 0; k < count; k++) squares[k] += values[x + k] ** 2;
  }
  return squares.map((square, k) => (counts[k] > 0 ? Math.sqrt(square * variances[k]) : 0));
}

/**
 * For each demand, the share of all the neurons that each kind gets in one of its directions.
 * @param variances Of each kind's noise, in the largest rate squared.
 * @param side If set, only the kinds on that side get any.
 */
export function allocate(
  kinds: Kinds,
  variances: Float64Array,
  demands: readonly Demand[],
  neurons: number,
  side?: number,
): Float64Array[] {
  const { bins, rates, grid } = kinds;
  const open = variances.map((_, kind) => +(side === undefined || side > 0 === kind < bins));
  const even = open.map((each) => each / (total(open, (own) => own) * total(demands, ({ copies }) => copies)));
  const projected = demands.map(({ targets }) =>
    targets.map((target) =>
      Float64Array.from(
        range(2 * bins),
        (k) => dotOfRows(rates, k * grid.length, target, 0, grid.length) / grid.length,
      ),
    ),
  );
  let shares = demands.map(() => even);
  for (let round = 0; round < ROUNDS; round++) {
    const needs = shares.map((own, k) =>
      needsOf(
        kinds,
        variances,
        own.map((share) => share * neurons),
        projected[k],
      ),
    );
    const all = total(needs.keys(), (k) => demands[k].copies * total(needs[k], (need) => need));
    if (!(all > 0)) break;
    shares = needs.map((own) => own.map((need, kind) => EVEN_SHARE * even[kind] + ((1 - EVEN_SHARE) * need) / all));
  }
  return shares;
}
