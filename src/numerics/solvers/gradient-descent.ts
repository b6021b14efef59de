/** Nengo 1.4's gradient descent on the mean squared error, with no regularisation. */

import { range, type Table } from "../../ir/matrix.ts";
import type { Solver } from "../../ir/model/model.ts";
import type { Kernels } from "../dense/kernels.ts";
import { gramOf, times, transposeTimes } from "../dense/products.ts";
import { load, type MatrixView, rowOf, unload, withWorkspace } from "../dense/workspace.ts";

type Options = Extract<Solver, { type: "gradient_descent" }>;

/** `activities` is A', of neurons × points. `slopes` is A'(Ad - y), and `scratch` has room for a row or a column. */
type Views = Record<"activities" | "gram" | "slopes" | "scratch", MatrixView>;

/** Takes the address of d, writes the slopes there, and gives |Ad - y|². */
type Gradient = (decoders: number) => number;

function centreRows({ values }: Kernels, view: MatrixView): void {
  for (const start of range(view.rows).map((k) => rowOf(view, k))) {
    let sum = 0;
    for (let k = 0; k < view.columns; k++) sum += values[start + k];
    for (let k = 0; k < view.columns; k++) values[start + k] -= sum / view.columns;
  }
}

function fromErrors(kernels: Kernels, { activities, slopes, scratch: error }: Views, target: number): Gradient {
  const points = activities.columns;
  return (decoders) => {
    transposeTimes(kernels, activities, decoders, error.at);
    kernels.addScaled(error.at, -1, target, points);
    times(kernels, activities, error.at, slopes.at);
    return kernels.dot(error.at, error.at, points);
  };
}

/** With b = A'y, the slopes are A'Ad - b, and |Ad - y|² = d · slopes - d · b + y · y. */
function fromGram(kernels: Kernels, { activities, gram, slopes, scratch: right }: Views, target: number): Gradient {
  const { dot, addScaled } = kernels;
  const neurons = activities.rows;
  const energy = dot(target, target, activities.columns);
  times(kernels, activities, target, right.at);
  return (decoders) => {
    times(kernels, gram, decoders, slopes.at);
    addScaled(slopes.at, -1, right.at, neurons);
    return Math.max(0, dot(decoders, slopes.at, neurons) - dot(decoders, right.at, neurons) + energy);
  };
}

/** Every decoder moves at once, by -(0.5 / N) (a · error) / (a · a), and is then clipped to its bounds. */
function descend(
  { values, dot }: Kernels,
  { activities, slopes }: Views,
  gradient: Gradient,
  decoders: number,
  { start, min, max, maxIterations, tolerance }: Options,
): void {
  const { rows: neurons, columns: points } = activities;
  const energies = new Float64Array(neurons).map((_, n) => dot(rowOf(activities, n), rowOf(activities, n), points));
  for (let n = 0; n < neurons; n++) values[decoders + n] = Math.min(max, Math.max(min, start[n % start.length]));
  for (let iteration = 0; iteration < maxIterations; iteration++) {
    if (gradient(decoders) / points < tolerance) break;
    let clipped = 0;
    for (let n = 0; n < neurons; n++) {
      if (energies[n] === 0) continue;
      const moved = values[decoders + n] - ((0.5 / neurons) * values[slopes.at + n]) / energies[n];
      values[decoders + n] = Math.min(max, Math.max(min, moved));
      if (values[decoders + n] !== moved) clipped++;
    }
    if (clipped === neurons) break;
  }
}

/** A round takes 2NM products from the errors, or N² from the Gram matrix, whose N²M / 2 are about twice as fast. */
const gramPays = (neurons: number, points: number, rounds: number): boolean =>
  (neurons * points) / 4 + rounds * neurons < 2 * rounds * points;

/** Takes points × neurons and points × outputs, and gives outputs × neurons. */
export function solveByDescent(activities: Table, targets: Table, options: Options): Float64Array {
  const { rows: points, columns: neurons } = activities;
  const outputs = targets.columns;
  // The choice ignores the outputs, so that an origin's bits do not depend on what is solved with it.
  const useGram = gramPays(neurons, points, options.maxIterations);
  const shapes = {
    activities: [neurons, points],
    targets: [outputs, points],
    decoders: [outputs, neurons],
    gram: [useGram ? neurons : 0, neurons],
    slopes: [1, neurons],
    scratch: [1, Math.max(neurons, points)],
  } as const;
  return withWorkspace(shapes, (kernels, views) => {
    load(kernels, views.activities, activities, { transpose: true });
    load(kernels, views.targets, targets, { transpose: true });
    if (options.ignoreBias) for (const view of [views.activities, views.targets]) centreRows(kernels, view);
    if (useGram) gramOf(kernels, views.activities, views.gram);
    for (const k of range(outputs)) {
      const gradient = (useGram ? fromGram : fromErrors)(kernels, views, rowOf(views.targets, k));
      descend(kernels, views, gradient, rowOf(views.decoders, k), options);
    }
    return unload(kernels, views.decoders);
  });
}
