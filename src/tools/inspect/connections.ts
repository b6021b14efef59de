/** How each connection is computed, and why. */

import { isIdentity } from "../../ir/matrix.ts";
import { NEURONS } from "../../ir/model/connection.ts";
import type { Form, Model } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { decodedOrigin, interneuronsOf, neuronsAt, type Projection, projectionsOf } from "../../ir/model/projection.ts";
import { isMostlyZero } from "../../passes/analysis.ts";
import { count } from "../../support/diagnostics/format.ts";

export interface ConnectionSummary extends Form {
  /** Its name, or else its two ends and its rank. */
  readonly path: string;
  readonly added_neurons: number;
}

/** The form of a connection that no pass had to decide on. */
function plainForm({ objects }: Model, { source, post, matrix }: Projection): Form {
  const between = source.port === NEURONS && post.port === NEURONS;
  if (decodedOrigin(objects, source) && neuronsAt(objects, post))
    return { form: "factored", reason: "it only carries decoded values" };
  if (matrix.form === "sparse")
    return {
      form: isIdentity(matrix.row) && isIdentity(matrix.column) ? "diagonal" : "sparse",
      reason: "its transform is a number or a list",
    };
  if (isMostlyZero(matrix)) return { form: "sparse", reason: "its transform is mostly zero" };
  return { form: between ? "full" : "dense", reason: "its transform is a matrix" };
}

export function summariseConnections(written: Model, optimised: Model): ConnectionSummary[] {
  return [...projectionsOf(written).values()].map((projection) => {
    const { path, dale } = projection;
    const { form, reason } = optimised.forms?.get(path) ?? plainForm(written, projection);
    const pool = dale && neuronsAt(written.objects, portOf(interneuronsOf(projection)));
    const added = pool ? pool.length * pool.neurons : 0;
    return {
      path,
      form,
      reason: pool ? `${reason}; dale adds ${count(added, "interneuron")}` : reason,
      added_neurons: added,
    };
  });
}
