/**
 * Factoring weights: replaces each neuron-to-neuron matrix that has low rank, up to rounding, by decoders and encoders.
 * For example, a 1000 × 1000 matrix of rank 2 becomes an origin of 2 × 1000 and an inlet of 1000 × 2.
 */

import { asMatrix, type Extent, reindex, tableOf } from "../../ir/matrix.ts";
import { type Connection, NEURONS } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { factorLowRank } from "../../numerics/low-rank.ts";
import { seedKey } from "../../support/random-stream.ts";
import { activityOf, isMostlyZero } from "../analysis.ts";
import { Editor, times } from "../editor.ts";

/** The rank at which decoding and encoding cost as much as the matrix, its synapses and its list of active neurons. */
const breakEvenRank = ({ rows, columns }: Extent, activity: number): number =>
  Math.floor((activity * rows * columns + 8 * rows + 4 * columns) / (rows + columns));

export async function factorWeights(model: Model): Promise<Model> {
  const isFull = ({ terms: [{ source, matrix }], post }: Connection): boolean =>
    source.port === NEURONS &&
    post.port === NEURONS &&
    matrix.form === "dense" &&
    Math.min(matrix.row.length, matrix.column.length) > 1;
  if (!model.connections.some(isFull)) return model;

  const editor = new Editor(model);
  for (const [k, connection] of model.connections.entries()) {
    if (!isFull(connection)) continue;
    const { terms, post, path, place, initial } = connection;
    const [{ source, matrix }] = terms;
    const kept = connection.whyNotFactored ?? (initial && "its synapse has a first value for each neuron");
    if (kept) editor.note(path, "full", kept);
    if (kept || matrix.form !== "dense" || isMostlyZero(matrix)) continue;

    const table = { rows: matrix.row.length, columns: matrix.column.length, values: matrix.values };
    const most = breakEvenRank(table, activityOf(model.objects, source));
    const factors = await factorLowRank(table, most, seedKey(0));
    if (!factors) {
      editor.note(path, "full", `its rank is above ${most}, beyond which factors would be no faster`);
      continue;
    }
    const [left, right] = factors;
    const { length, neurons } = editor.ensemble(source.object);
    const decoders = tableOf(reindex(asMatrix(right), undefined, matrix.column), right.rows, length * neurons);
    const decoded = editor.decodeWith(source.object, `#factor ${k}`, decoders, place);
    const inlet = editor.encodeWith(post.object, `#factor ${k}`, reindex(asMatrix(left), matrix.row));
    editor.connections[k] = {
      ...connection,
      terms: [{ source: decoded.source, matrix: times(inlet.matrix, decoded.matrix) }],
      post: inlet.post,
    };
    editor.note(path, "factored", `its ${table.rows} x ${table.columns} weights have rank ${right.rows}`);
  }
  return editor.done();
}
