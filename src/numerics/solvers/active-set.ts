/** Non-negative least squares by the active-set method of Lawson and Hanson (1974), on the normal equations. */

import { range } from "../../ir/matrix.ts";
import { cached } from "../../support/collections.ts";
import { factorise, solveFactored, substituteForward } from "../dense/cholesky.ts";
import type { Kernels } from "../dense/kernels.ts";
import { rotate, times } from "../dense/products.ts";
import { load, type MatrixView, rowOf, rowValues, unload, withWorkspace } from "../dense/workspace.ts";

/** A slope below this share of the first ones is rounding error, and so is a pivot below this share of its diagonal. */
const NEGLIGIBLE = 1e-14;
const MOST_STEPS_PER_UNKNOWN = 5;

/** A symmetric, positive definite matrix, by the addresses of its columns. */
type Columns = (index: number) => number;

/** The Cholesky factor L of a principal submatrix, whose indices (`members`) can be added and removed. */
class CholeskyFactor {
  readonly members: number[] = [];

  constructor(
    private readonly kernels: Kernels,
    private readonly room: MatrixView,
  ) {}

  private get lower(): MatrixView {
    return { ...this.room, rows: this.members.length, columns: this.members.length };
  }

  private gather(from: number, to: number): void {
    const { members, kernels } = this;
    for (let k = 0; k < members.length; k++) kernels.values[to + k] = kernels.values[from + members[k]];
  }

  /** Gives false if the column depends on those of the members. */
  add(index: number, column: number): boolean {
    const { members, kernels, lower } = this;
    const { values, dot } = kernels;
    const row = rowOf(lower, members.length);
    this.gather(column, row);
    substituteForward(kernels, lower, row);
    const pivot = values[column + index] - dot(row, row, members.length);
    if (!(pivot > NEGLIGIBLE * values[column + index])) return false;
    values[row + members.length] = Math.sqrt(pivot);
    members.push(index);
    return true;
  }

  /** Takes out a row of L, and makes it triangular again by Givens rotations. */
  remove(position: number): void {
    const { members, room } = this;
    const { values } = this.kernels;
    members.splice(position, 1);
    const end = rowOf(room, members.length);
    values.copyWithin(rowOf(room, position), rowOf(room, position + 1), end + room.stride);
    for (let k = position; k < members.length; k++) {
      const diagonal = rowOf(room, k) + k;
      const length = Math.sqrt(values[diagonal] ** 2 + values[diagonal + 1] ** 2);
      const cos = values[diagonal] / length;
      const sin = values[diagonal + 1] / length;
      for (let at = diagonal; at < end; at += room.stride) rotate(values, at, cos, sin);
    }
  }

  /** Writes (LL')⁻¹ times the members' elements of `right`, in the members' order. */
  solve(right: number, to: number): void {
    this.gather(right, to);
    solveFactored(this.kernels, this.lower, to);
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

/** `right` is c, and `slopes` is c - Hx. The others are room to work in. */
type Views = Record<"right" | "slopes" | "goal" | "lower", MatrixView>;

/** The minimum of x'Hx / 2 - c'x over x ≥ 0. It needs only the columns of H at which x turns positive. */
function minimise(kernels: Kernels, views: Views, columns: Columns): Float64Array | undefined {
  const size = views.right.columns;
  const [right, slopes, goal] = [views.right, views.slopes, views.goal].map((view) => rowValues(kernels, view, 0));
  const free = new CholeskyFactor(kernels, views.lower);
  const solution = new Float64Array(size);
  const least = NEGLIGIBLE * Math.sqrt(kernels.dot(views.right.at, views.right.at, size));
  if (!Number.isFinite(least)) return undefined;
  slopes.set(right);
  for (let step = 0; step <= MOST_STEPS_PER_UNKNOWN * size; step++) {
    const entering = largestAbove(slopes, least);
    if (entering < 0) return solution;
    if (!free.add(entering, columns(entering))) return undefined;
    for (;;) {
      free.solve(views.right.at, views.goal.at);
      const blocker = approach(solution, free.members, goal);
      if (blocker < 0) break;
      free.remove(blocker);
    }
    slopes.set(right);
    for (const member of free.members) kernels.addScaled(views.slopes.at, -solution[member], columns(member), size);
    for (const member of free.members) slopes[member] = 0;
  }
  return undefined;
}

/** Has `write` make each column when it is first needed, in a row of zeros. `known` keeps it for later workspaces. */
function lazyColumns(
  kernels: Kernels,
  room: MatrixView,
  known: Map<number, Float64Array>,
  write: (index: number, to: number) => void,
): Columns {
  const isLoaded = new Uint8Array(room.rows);
  const make = (index: number): Float64Array => {
    write(index, rowOf(room, index));
    return rowValues(kernels, room, index).slice();
  };
  return (index) => {
    if (!isLoaded[index])
      kernels.values.set(
        cached(known, index, () => make(index)),
        rowOf(room, index),
      );
    isLoaded[index] = 1;
    return rowOf(room, index);
  };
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
  const square = [size, size] as const;
  const vector = [1, size] as const;
  const table = (values: Float64Array) => ({ rows: size, columns: size, values });
  const factored = withWorkspace({ factor: square }, (kernels, { factor }) => {
    load(kernels, factor, table(matrix), { transpose: false });
    const hasPivot = (k: number) => kernels.values[rowOf(factor, k) + k] ** 2 > NEGLIGIBLE * matrix[k * size + k];
    return factorise(kernels, factor) && range(size).every(hasPivot) ? unload(kernels, factor) : undefined;
  });
  if (!factored) return () => undefined;
  const ofPrimal = new Map<number, Float64Array>();
  const ofDual = new Map<number, Float64Array>();
  const shapes = { system: square, columns: square, lower: square, right: vector, slopes: vector, goal: vector };
  return (target) =>
    withWorkspace(shapes, (kernels, views) => {
      const { system, columns, right, slopes, goal } = views;
      load(kernels, system, table(factored), { transpose: false });
      const negated = target.map((value) => -value);
      kernels.values.set(negated, right.at);
      solveFactored(kernels, system, right.at);
      const negatives = rowValues(kernels, right, 0).filter((value) => value > 0).length;
      if (negatives > size / 3) {
        load(kernels, system, table(matrix), { transpose: false });
        kernels.values.set(target, goal.at);
        times(kernels, system, goal.at, right.at);
        const ofSquare = (index: number, to: number) => times(kernels, system, rowOf(system, index), to);
        return minimise(kernels, views, lazyColumns(kernels, columns, ofPrimal, ofSquare));
      }
      const ofInverseSquare = (index: number, to: number): void => {
        kernels.values[to + index] = 1;
        solveFactored(kernels, system, to);
        solveFactored(kernels, system, to);
      };
      if (!minimise(kernels, views, lazyColumns(kernels, columns, ofDual, ofInverseSquare))) return undefined;
      return rowValues(kernels, slopes, 0).map((slope) => Math.max(0, -slope));
    });
}
