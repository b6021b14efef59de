/** Products with constant matrices. An invocation sums one row, and neighbouring rows have their entries side by side. */

import { range } from "../../../ir/matrix.ts";
import type { DenseOp, DiagonalOp, ScatterOp, SparseOp } from "../../../ir/plan/plan.ts";
import { Entries } from "../../../ir/plan/sparse-entries.ts";
import type { Job, Words } from "./jobs.ts";
import { type DeviceMemory, splitRange, WORKGROUP } from "./memory.ts";

type Rows = Omit<SparseOp, "kind">;

/** WGSL has no atomic floats to scatter with, so this turns a product into sparse rows, which gather. */
function gathered(op: DiagonalOp | ScatterOp): Rows {
  const entries = new Entries();
  if (op.kind === "diagonal") {
    for (const { target, length, terms } of op.runs) {
      for (const { source, stride, weights } of terms) {
        for (let lane = 0; lane < length; lane++) entries.add(target + lane, source + lane * stride, weights[lane]);
      }
    }
  } else {
    for (const { target, source, columns, starts, row, weights } of op.blocks) {
      for (let column = 0; column < columns; column++) {
        for (let k = starts[column]; k < starts[column + 1]; k++)
          entries.add(target + row[k], source + column, weights[k]);
      }
    }
  }
  return entries.toOps()[0] ?? { targets: [], starts: [0], sources: [], weights: [] };
}

/** Data: each row's target; its length; and then, entry by entry, the rows' sources and their weights. */
export function sparseJobs(op: SparseOp | DiagonalOp | ScatterOp, memory: DeviceMemory): Job[] {
  const { targets, starts, sources, weights } = op.kind === "sparse" ? op : gathered(op);
  const lengthOf = (row: number): number => starts[row + 1] - starts[row];
  const order = range(targets.length).sort((a, b) => lengthOf(b) - lengthOf(a));
  const jobs: Job[] = [];
  for (let first = 0; first < order.length; ) {
    // Rows are padded to the job's longest, so much shorter ones are left to the next job.
    const longest = lengthOf(order[first]);
    const rows = order
      .slice(first, first + Math.max(1, memory.fitting(2 + 2 * longest, WORKGROUP)))
      .filter((row) => 2 * lengthOf(row) + 8 >= longest);
    const fill = ({ u32, f32 }: Words, at: number): void => {
      for (const [lane, row] of rows.entries()) {
        u32[at + lane] = targets[row];
        u32[at + rows.length + lane] = lengthOf(row);
        for (let k = 0; k < lengthOf(row); k++) {
          u32[at + (2 + 2 * k) * rows.length + lane] = sources[starts[row] + k];
          f32[at + (3 + 2 * k) * rows.length + lane] = weights[starts[row] + k];
        }
      }
    };
    jobs.push({ fields: { rows: rows.length }, data: { words: (2 + 2 * longest) * rows.length, fill } });
    first += rows.length;
  }
  return jobs;
}

/** Writes `count` rows of `values`, from row `first` on, column by column. */
export function transposeInto(
  f32: Float32Array,
  at: number,
  values: Float64Array,
  columns: number,
  first: number,
  count: number,
): void {
  for (let row = 0; row < count; row++) {
    for (let column = 0; column < columns; column++)
      f32[at + column * count + row] = values[(first + row) * columns + column];
  }
}

export const denseJobs = ({ blocks }: DenseOp, memory: DeviceMemory): Job[] =>
  blocks.flatMap(({ target, source, rows: all, columns, weights }) =>
    splitRange(all, memory.fitting(columns, WORKGROUP)).map(([first, rows]) => ({
      fields: { output: target + first, input: source, rows, columns },
      data: { words: rows * columns, fill: ({ f32 }, at) => transposeInto(f32, at, weights, columns, first, rows) },
    })),
  );
