/** Lays out matrices of 64-bit values in the memory that the kernels work on. */

import type { Table } from "../../ir/matrix.ts";
import { mapValues, roundUp } from "../../support/collections.ts";
import { hasWasm, MOST_BYTES } from "../../support/wasm/memory.ts";
import { type Kernels, plainKernels, RESERVED, simdKernels, TILE } from "./kernels.ts";

/** A matrix, by rows. It is padded with zeros to whole tiles and vectors. */
export interface MatrixView {
  readonly at: number;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

type Shape = readonly [rows: number, columns: number];

export const rowOf = ({ at, stride }: MatrixView, row: number): number => at + row * stride;

/** A row, in place. */
export const rowValues = ({ values }: Kernels, view: MatrixView, row: number): Float64Array =>
  values.subarray(rowOf(view, row), rowOf(view, row) + view.columns);

const MOST_SIMD_VALUES = MOST_BYTES / Float64Array.BYTES_PER_ELEMENT;

/** The last memory that was used. The members of an array then share one, and the garbage collector may still take it. */
let spare: WeakRef<Kernels> | undefined;

function takeKernels(size: number): Kernels {
  if (!hasWasm() || size > MOST_SIMD_VALUES) return plainKernels(size);
  const kernels = spare?.deref();
  spare = undefined;
  // Pages cost nothing until they are used, so the next problem may as well have room.
  if (!kernels || kernels.values.length < size) return simdKernels(Math.min(2 * size, MOST_SIMD_VALUES));
  kernels.values.fill(0, 0, size);
  return kernels;
}

/** Gives `work` a matrix of zeros for each shape. They last only until it returns. */
export function withWorkspace<Name extends string, Result>(
  shapes: Record<Name, Shape>,
  work: (kernels: Kernels, views: Record<Name, MatrixView>) => Result,
): Result {
  let size = RESERVED;
  const views = mapValues<Shape, MatrixView>(shapes, ([rows, columns]) => {
    const view = { at: size, rows, columns, stride: roundUp(columns, 2) };
    size += roundUp(rows, TILE.rows) * view.stride;
    return view;
  });
  const kernels = takeKernels(size);
  const result = work(kernels, views as Record<Name, MatrixView>);
  if (hasWasm()) spare = new WeakRef(kernels);
  return result;
}

/** Rows of a table that are transposed together, so that each cache line is written whole. */
const BAND = 16;

/** Copies a table into a view, or its transpose, with each of the table's rows times its weight. */
export function load(
  { values }: Kernels,
  { at, stride }: MatrixView,
  { rows, columns, values: source }: Table,
  { transpose, weights }: { transpose: boolean; weights?: Float64Array },
): void {
  if (!transpose && !weights) {
    for (let i = 0; i < rows; i++) values.set(source.subarray(i * columns, (i + 1) * columns), at + i * stride);
    return;
  }
  const [down, across] = transpose ? [1, stride] : [stride, 1];
  for (let first = 0; first < rows; first += BAND) {
    const end = Math.min(rows, first + BAND);
    for (let j = 0; j < columns; j++) {
      for (let i = first; i < end; i++)
        values[at + i * down + j * across] = source[i * columns + j] * (weights ? weights[i] : 1);
    }
  }
}

/** A copy of a view's values, without the padding. */
export function unload(kernels: Kernels, view: MatrixView): Float64Array {
  const copy = new Float64Array(view.rows * view.columns);
  for (let i = 0; i < view.rows; i++) copy.set(rowValues(kernels, view, i), i * view.columns);
  return copy;
}
