/** Non-negative least squares by the active-set method of Lawson and Hanson (1974), on the normal equations. */

import { addScaled } from "../../ir/matrix.ts";
import { cached } from "../../support/collections.ts";
import { dotOfRows } from "./gram.ts";

/** A slope below this share of the first ones is rounding error, and so is a pivot below this share of its diagonal. */
const NEGLIGIBLE = 1e-14;
const MOST_STEPS_PER_UNKNOWN = 5;

/** A symmetric, positive definite matrix, by its columns. */
type Columns = (index: number) => Float64Array;

function rotate(values: Float64Array, at: number, cos: number, sin: number): void {
  const first = values[at];
  values[at] = cos * first + sin * values[at + 1];
  values[at + 1] = cos * values[at + 1] - sin * first;
}

/** The Cholesky factor L of a principal submatrix, whose indices (`members`) can be added and removed. */
class CholeskyFactor {
  readonly members: number[] = [];
  private readonly lower: Float64Array;

  constructor(private readonly size: number) {
    this.lower = new Float64Array(size * size);
  }

  /** Writes L⁻¹ times the members' elements of `right`. */
  private forward(right: Float64Array, to: Float64Array, at: number): void {
    const { members, size, lower } = this;
    for (let k = 0; k < members.length; k++)
      to[at + k] = (right[members[k]] - dotOfRows(to, at, lower, k * size, k)) / lower[k * size + k];
  }

  /** Gives false if the column depends on those of the members. */
  add(index: number, column: Float64Array): boolean {
    const { members, size, lower } = this;
    const row = members.length * size;
    this.forward(column, lower, row);
    const pivot = column[index] - dotOfRows(lower, row, lower, row, members.length);
    if (!(pivot > NEGLIGIBLE * column[index])) return false;
    lower[row + members.length] = Math.sqrt(pivot);
    members.push(index);
    return true;
  }

  /** Takes out a row of L, and makes it triangular again by Givens rotations. */
  remove(position: number): void {
    const { members, size, lower } = this;
    members.splice(position, 1);
    const count = members.length;
    lower.copyWithin(position * size, (position + 1) * size, (count + 1) * size);
    for (let k = position; k < count; k++) {
      const diagonal = k * size + k;
      const length = Math.sqrt(lower[diagonal] ** 2 + lower[diagonal + 1] ** 2);
      const cos = lower[diagonal] / length;
      const sin = lower[diagonal + 1] / length;
      for (let at = diagonal; at < count * size; at += size) rotate(lower, at, cos, sin);
    }
  }

  /** (LL')⁻¹ times the members' elements of `right`, in the members' order. */
  solve(right: Float64Array): Float64Array {
    const { members, size, lower } = this;
    const values = new Float64Array(members.length);
    this.forward(right, values, 0);
    for (let k = members.length - 1; k >= 0; k--) {
      values[k] /= lower[k * size + k];
      addScaled(values, 0, -values[k], lower, k * size, k);
    }
    return values;
  }
}

/** The position of the largest value, or -1 if none exceeds `least`. */
function largestAbove(values: Float64Array, least: number): number {
  let best = -1;
  for (let k = 0; k < values.length; k++) if (values[k] > (best < 0 ? least : values[best])) best = k;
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

/** The minimum of x'Hx / 2 - c'x over x ≥ 0, and c - Hx there. It needs only the columns of H at which x turns positive. */
function minimise(columns: Columns, right: Float64Array): { solution: Float64Array; slopes: Float64Array } | undefined {
  const size = right.length;
  const free = new CholeskyFactor(size);
  const solution = new Float64Array(size);
  const slopes = right.slice();
  const least = NEGLIGIBLE * Math.sqrt(dotOfRows(right, 0, right, 0, size));
  if (!Number.isFinite(least)) return undefined;
  for (let step = 0; step <= MOST_STEPS_PER_UNKNOWN * size; step++) {
    const entering = largestAbove(slopes, least);
    if (entering < 0) return { solution, slopes };
    if (!free.add(entering, columns(entering))) return undefined;
    for (;;) {
      const blocker = approach(solution, free.members, free.solve(right));
      if (blocker < 0) break;
      free.remove(blocker);
    }
    slopes.set(right);
    for (const member of free.members) addScaled(slopes, 0, -solution[member], columns(member), 0, size);
    for (const member of free.members) slopes[member] = 0;
  }
  return undefined;
}

function memoised(make: Columns): Columns {
  const known = new Map<number, Float64Array>();
  return (index) => cached(known, index, () => make(index));
}

/**
 * Gives a function from b to the x ≥ 0 with the least |Gx - b|, for a symmetric, positive definite G of size × size.
 * The function gives undefined if rounding keeps it from the minimum. The condition number is squared, so it must be well
 * below 10⁷.
 *
 * The primal problem has H = G² and c = Gb, and takes a step for each positive unknown. The dual has H = G⁻² and
 * c = -G⁻¹b, takes a step for each zero, and ends with x = Hλ - c. The signs of G⁻¹b tell which will be shorter.
 */
export function nonNegativeLeastSquares(
  matrix: Float64Array,
  size: number,
): (target: Float64Array) => Float64Array | undefined {
  const column: Columns = (index) => matrix.subarray(index * size, (index + 1) * size);
  const factor = new CholeskyFactor(size);
  for (let index = 0; index < size; index++) if (!factor.add(index, column(index))) return () => undefined;
  const times = (vector: Float64Array): Float64Array =>
    vector.map((_, index) => dotOfRows(matrix, index * size, vector, 0, size));
  const squared = memoised((index) => times(column(index)));
  const inverseSquared = memoised((index) =>
    factor.solve(factor.solve(new Float64Array(size).fill(1, index, index + 1))),
  );
  return (target) => {
    const right = factor.solve(target).map((value) => -value);
    const negatives = right.reduce((count, value) => count + (value > 0 ? 1 : 0), 0);
    if (negatives > size / 3) return minimise(squared, times(target))?.solution;
    return minimise(inverseSquared, right)?.slopes.map((slope) => Math.max(0, -slope));
  };
}
