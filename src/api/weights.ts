/** How each connection is computed, and its weights. */

import { isIdentity } from "../ir/matrix.ts";
import { multiplyOut } from "../ir/matrix-product.ts";
import { resolvePath } from "../ir/model/aliases.ts";
import { NEURONS, PARTS_OF_WEIGHTS, type Projection } from "../ir/model/connection.ts";
import type { Form, Model, Probe } from "../ir/model/model.ts";
import { portOf, tableAt } from "../ir/model/ports.ts";
import { decodedOrigin, interneuronsOf, neuronsAt, partName, shapeOf } from "../ir/model/projection.ts";
import { expandProjections } from "../passes/expand/projections/expand.ts";
import { isMostlyZero } from "../passes/optimize/skip-silent.ts";
import { fitDecoders } from "../passes/solve/fit-decoders.ts";
import { requireRoom } from "../passes/validate/check-full-weights.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { count } from "../support/diagnostics/format.ts";
import { invariant } from "../support/diagnostics/problems.ts";
import { suggest } from "../support/diagnostics/suggest.ts";
import type { NumericArray } from "./arrays.ts";
import type { Build } from "./build.ts";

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
  return [...written.projections.values()].map((projection) => {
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

/** @param written A connection, or a part of one: `.decoders`, `.transform`, `.encoders`, or with dale `.bias` and `.interneurons`. */
export async function weightsOf(build: Build, written: string): Promise<NumericArray> {
  const name = resolvePath(build.model.header, written);
  const { projections, objects, place } = build.model;
  const offered = new Map<string, { projection: Projection; part: string }>();
  for (const projection of projections.values()) {
    const parts = [
      ...PARTS_OF_WEIGHTS.filter((part) => shapeOf(objects, projection, part)),
      ...(projection.dale ? ["bias", "interneurons"] : []),
    ];
    offered.set(projection.path.replace(/ #0$/, ""), { projection, part: "weights" });
    for (const part of parts) offered.set(partName(projection.path, part), { projection, part });
  }
  const whole = projections.get(name);
  const found = whole ? { projection: whole, part: "weights" } : offered.get(name);
  if (!found)
    throw new UsageError(
      `there is no connection "${name}"`,
      suggest(
        name,
        [...projections.keys()].map((path) => path.replace(/ #0$/, "")),
        "connections",
      ),
    );

  const { projection, part } = found;
  const [rows, columns] = shapeOf(objects, projection, "weights") as [number, number];
  const probe: Probe = {
    kind: "probe",
    path: "probe#",
    name,
    label: `the weights of ${projection.label}`,
    place,
    size: rows * columns,
    every: 1,
    accumulate: false,
    wanted: { path: projection.path, part },
  };
  const expanded = await build.attempt(async (options) => {
    requireRoom(projection.place, probe.label, [rows, columns]);
    const fitted = await fitDecoders(build.model, options);
    const unprobed = [...fitted.objects].filter(([, { kind }]) => kind !== "probe");
    return expandProjections(
      {
        ...fitted,
        objects: new Map([...unprobed, [probe.path, probe]]),
        projections: new Map([[projection.path, projection]]),
      },
      options,
    );
  });
  const { product } = expanded.objects.get(probe.path) as Probe;
  invariant(product, "a connection has no weights");
  const table = multiplyOut(product, (path) => tableAt(expanded.objects, path).values);
  return { shape: [table.rows, table.columns], data: table.values };
}
