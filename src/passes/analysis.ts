/** Questions about a model's connections that several passes ask. */

import { countEntries, type Matrix, range } from "../ir/matrix.ts";
import { NEURONS, type Port } from "../ir/model/connection.ts";
import type { Model, ModelObject } from "../ir/model/model.ts";
import { dynamicsOf } from "../ir/model/ports.ts";
import { changesEncoders, neuronsAt, specialProjections } from "../ir/model/projection.ts";
import { ACTIVITY } from "../ir/plan/cost.ts";

/** Reduces a matrix onto neurons to one row per member. Undefined unless all neurons of a member have equal rows. */
export function memberRows(matrix: Matrix, neurons: number): Matrix | undefined {
  const { row, column, values } = matrix;
  if (row.length % neurons !== 0) return undefined;
  // A position in `row` stands for a whole row of a dense matrix, and for one entry of a sparse one.
  const width = matrix.form === "dense" ? column.length : 1;
  const isSame = (a: number, b: number): boolean => {
    for (let k = 0; k < width; k++) if (values[a * width + k] !== values[b * width + k]) return false;
    return matrix.form === "dense" || column[a] === column[b];
  };
  const order = range(row.length).sort((a, b) => row[a] - row[b]);
  const kept: number[] = [];
  for (let start = 0; start < order.length; ) {
    const first = row[order[start]];
    let each = 1;
    while (row[order[start + each]] === first) each++;
    if (first % neurons !== 0) return undefined;
    for (let k = each; k < each * neurons; k++) {
      const position = order[start + k];
      if (row[position] !== first + Math.floor(k / each) || !isSame(position, order[start + (k % each)]))
        return undefined;
    }
    for (let k = 0; k < each; k++) kept.push(order[start + k]);
    start += each * neurons;
  }
  const members = kept.map((position) => row[position] / neurons);
  if (matrix.form === "sparse")
    return { form: "sparse", row: members, column: kept.map((k) => column[k]), values: kept.map((k) => values[k]) };
  const block = new Float64Array(kept.length * width);
  for (const [k, position] of kept.entries())
    block.set(matrix.values.subarray(position * width, (position + 1) * width), k * width);
  return { form: "dense", row: members, column, values: block };
}

/** The expected fraction of a port's elements that are not 0 in a step. */
export const activityOf = (objects: Model["objects"], port: Port): number => {
  const ensemble = port.port === NEURONS ? neuronsAt(objects, port) : undefined;
  return ensemble ? ACTIVITY[dynamicsOf(ensemble).output] : 1;
};

/** The paths of the ensembles whose encoders a rule learns, or `start_from` loads. */
export function withLearnedEncoders(model: Model): Set<string> {
  return new Set(
    specialProjections(model)
      .filter(changesEncoders)
      .map(({ post }) => post.object),
  );
}

export function isMostlyZero(matrix: Matrix): boolean {
  const most = MOST_SPARSE_SHARE * matrix.values.length;
  return matrix.form === "sparse" || countEntries(matrix, most + 1) <= most;
}

export const neuronsOf = (object: ModelObject): number =>
  object.kind === "ensemble" ? object.length * object.neurons : 0;

/** Below this share of entries, a sparse matrix is about as fast as a dense one, and takes less than half the memory. */
export const MOST_SPARSE_SHARE = 0.2;
