/** Nengo 1.4's gradient descent on the mean squared error, with no regularisation. */

import { range, type Table } from "../../ir/matrix.ts";
import type { Solver } from "../../ir/model/model.ts";
import { dotOfRows, transposed } from "./gram.ts";

type Options = Extract<Solver, { type: "gradient_descent" }>;

function centreRows({ rows, columns, values }: Table): void {
  for (const row of range(rows).map((k) => values.subarray(k * columns, (k + 1) * columns))) {
    const mean = row.reduce((sum, value) => sum + value) / columns;
    for (let k = 0; k < columns; k++) row[k] -= mean;
  }
}

/** Every decoder moves at once, by -(0.5 / N) (a · error) / (a · a), and is then clipped to its bounds. */
function descend(
  { rows: neurons, columns: points, values }: Table,
  target: Float64Array,
  options: Options,
): Float64Array {
  const { start, min, max, maxIterations, tolerance } = options;
  const decoders = new Float64Array(neurons).map((_, n) => Math.min(max, Math.max(min, start[n % start.length])));
  const energies = decoders.map((_, n) => dotOfRows(values, n * points, values, n * points, points));
  const error = new Float64Array(points);
  for (let iteration = 0; iteration < maxIterations; iteration++) {
    for (let m = 0; m < points; m++) error[m] = -target[m];
    for (let n = 0; n < neurons; n++) {
      const weight = decoders[n];
      for (let m = 0; weight !== 0 && m < points; m++) error[m] += weight * values[n * points + m];
    }
    if (dotOfRows(error, 0, error, 0, points) / points < tolerance) break;
    let clipped = 0;
    for (let n = 0; n < neurons; n++) {
      if (energies[n] === 0) continue;
      const moved = decoders[n] - ((0.5 / neurons) * dotOfRows(values, n * points, error, 0, points)) / energies[n];
      decoders[n] = Math.min(max, Math.max(min, moved));
      if (decoders[n] !== moved) clipped++;
    }
    if (clipped === neurons) break;
  }
  return decoders;
}

/** Takes points × neurons and points × outputs, and gives outputs × neurons. */
export function solveByDescent(activities: Table, targets: Table, options: Options): Float64Array {
  const byNeuron = transposed(activities);
  const byOutput = transposed(targets);
  if (options.ignoreBias) for (const table of [byNeuron, byOutput]) centreRows(table);
  const points = activities.rows;
  const solved = range(byOutput.rows).map((k) =>
    descend(byNeuron, byOutput.values.subarray(k * points, (k + 1) * points), options),
  );
  return Float64Array.from(solved.flatMap((decoders) => [...decoders]));
}
