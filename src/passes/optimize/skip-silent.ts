/**
 * Moves each matrix that reads neurons into a `weights` object, which visits only the columns of active neurons in a
 * step. A matrix that is mostly zero becomes sparse.
 */

import { compact, countEntries, range, renumber, routing, toSparse } from "../../ir/matrix.ts";
import { NEURONS } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { activityOf, isMostlyZero } from "../analysis.ts";
import { Editor, selectElements } from "../editor.ts";

/** With fewer entries for each neuron than this, listing the active ones costs more than it saves. */
const LEAST_ENTRIES_PER_COLUMN = 2;

export function skipSilent(model: Model): Model {
  if (!model.connections.some(({ terms }) => terms[0].source.port === NEURONS)) return model;
  const editor = new Editor(model);
  for (const [k, connection] of model.connections.entries()) {
    const { terms, label, place, path, post } = connection;
    const [{ source, matrix }] = terms;
    if (source.port !== NEURONS) continue;
    const rows = compact([matrix.row]);
    const columns = compact([matrix.column]);
    const sparse = isMostlyZero(matrix);
    const enough = LEAST_ENTRIES_PER_COLUMN * columns.used.length;
    if (sparse && matrix.form === "dense") {
      const percent = brief((100 * countEntries(matrix)) / matrix.values.length, 2);
      editor.note(path, "sparse", `only ${percent} % of its weights are not 0`);
    }
    if (countEntries(matrix, enough) < enough) continue;

    const packed = {
      ...matrix,
      row: renumber(matrix.row, rows.position),
      column: renumber(matrix.column, columns.position),
    };
    const extent = { rows: rows.used.length, columns: columns.used.length };
    const weights = editor.add({
      kind: "weights",
      path: `${post.object}#weights ${k}`,
      label,
      place,
      ...extent,
      matrix: sparse ? toSparse(packed) : packed,
      activity: activityOf(model.objects, source),
    });
    editor.link(connection, [selectElements(source, columns.used)], weights);
    editor.connections[k] = {
      ...connection,
      terms: [{ source: weights, matrix: routing(rows.used, range(extent.rows)) }],
    };
  }
  return editor.done();
}
