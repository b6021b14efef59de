/** Non-negative least squares by the active-set method of Lawson and Hanson (1974), on the normal equations. */

import type { Table } from "../ir/matrix.ts";
import { dotOfRows, gramOfRows } from "./gram.ts";

/** A slope below this share of the first one is rounding error, and so is a pivot below this share of its diagonal. */
const NEGLIGIBLE = 1e-14;
const MOST_STEPS_PER_UNKNOWN = 5;

/** The unknowns that may be positive, with the Cholesky factor L of their part of H, and L⁻¹c. */
class FreeSet {
  readonly members: number[] = [];
  private readonly size: number;
  private readonly factor: Float64Array;
  private readonly forward: Float64Array;

  constructor(
    private readonly gram: readonly Float64Array[],
    private readonly right: Float64Array,
  ) {
    this.size = right.length;
    this.factor = new Float64Array(this.size ** 2);
    this.forward = new Float64Array(this.size);
  }

  /** Gives false if the unknown's column depends on those of the members. */
  add(unknown: number): boolean {
    const { members, size, factor, forward } = this;
    const column = this.gram[unknown];
    const count = members.length;
    const row = count * size;
    for (let k = 0; k < count; k++)
      factor[row + k] = (column[members[k]] - dotOfRows(factor, row, factor, k * size, k)) / factor[k * size + k];
    const pivot = column[unknown] - dotOfRows(factor, row, factor, row, count);
    if (!(pivot > NEGLIGIBLE * column[unknown])) return false;
    factor[row + count] = Math.sqrt(pivot);
    forward[count] = (this.right[unknown] - dotOfRows(factor, row, forward, 0, count)) / factor[row + count];
    members.push(unknown);
    return true;
  }

  /** Takes out a row of L, and makes it triangular again by Givens rotations. */
  remove(position: number): void {
    const { members, size, factor, forward } = this;
    members.splice(position, 1);
    const count = members.length;
    factor.copyWithin(position * size, (position + 1) * size, (count + 1) * size);
    for (let k = position; k < count; k++) {
      const diagonal = k * size + k;
      const length = Math.sqrt(factor[diagonal] ** 2 + factor[diagonal + 1] ** 2);
      const cos = factor[diagonal] / length;
      const sin = factor[diagonal + 1] / length;
      for (let at = diagonal; at < count * size; at += size) rotate(factor, at, cos, sin);
      rotate(forward, k, cos, sin);
    }
  }

  /** Writes the members' unconstrained minimum, in their order. */
  solve(values: Float64Array): void {
    const { size, factor } = this;
    values.set(this.forward);
    for (let k = this.members.length - 1; k >= 0; k--) {
      const value = values[k] / factor[k * size + k];
      values[k] = value;
      for (let j = 0; j < k; j++) values[j] -= value * factor[k * size + j];
    }
  }
}

function rotate(values: Float64Array, at: number, cos: number, sin: number): void {
  const first = values[at];
  values[at] = cos * first + sin * values[at + 1];
  values[at + 1] = cos * values[at + 1] - sin * first;
}

/** Of the unknowns at zero, the one along which the residual falls fastest, or -1 if no slope exceeds `least`. */
function steepest(gram: readonly Float64Array[], right: Float64Array, solution: Float64Array, least: number): number {
  let best = -1;
  let most = least;
  for (let n = 0; n < right.length; n++) {
    if (solution[n] > 0) continue;
    const slope = right[n] - dotOfRows(gram[n], 0, solution, 0, right.length);
    if (slope > most) {
      best = n;
      most = slope;
    }
  }
  return best;
}

/** Moves the solution towards `goal` until a member reaches zero, and gives that member's position, or -1. */
function approach(solution: Float64Array, members: readonly number[], goal: Float64Array): number {
  let blocker = -1;
  let share = Number.POSITIVE_INFINITY;
  for (let k = 0; k < members.length; k++) {
    if (goal[k] > 0) continue;
    const value = solution[members[k]];
    const reach = value > 0 ? value / (value - goal[k]) : 0;
    if (reach < share) {
      blocker = k;
      share = reach;
    }
  }
  for (let k = 0; k < members.length; k++) {
    const value = solution[members[k]];
    solution[members[k]] = blocker < 0 ? goal[k] : k === blocker ? 0 : value + share * (goal[k] - value);
  }
  return blocker;
}

/** The minimum of x'Hx / 2 - c'x over x ≥ 0. */
function minimise(gram: readonly Float64Array[], right: Float64Array): Float64Array | undefined {
  const free = new FreeSet(gram, right);
  const solution = new Float64Array(right.length);
  const goal = new Float64Array(right.length);
  const least = NEGLIGIBLE * Math.max(0, ...right);
  if (!Number.isFinite(least)) return undefined;
  for (let step = 0; step <= MOST_STEPS_PER_UNKNOWN * right.length; step++) {
    const entering = steepest(gram, right, solution, least);
    if (entering < 0) return solution;
    if (!free.add(entering)) return undefined;
    for (;;) {
      free.solve(goal);
      const blocker = approach(solution, free.members, goal);
      if (blocker < 0) break;
      free.remove(blocker);
    }
  }
  return undefined;
}

/**
 * Gives a function from b to the x ≥ 0 with the least |Bx - b|, where `turned` is B'. That gives nothing if rounding
 * keeps it from the minimum. The condition number of B is squared, so it must be well below 10⁷.
 */
export function nonNegativeLeastSquares(turned: Table): (target: Float64Array) => Float64Array | undefined {
  const { rows, columns, values } = turned;
  const gram = gramOfRows(turned);
  return (target) =>
    minimise(
      gram,
      new Float64Array(rows).map((_, n) => dotOfRows(values, n * columns, target, 0, columns)),
    );
}
