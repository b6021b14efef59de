import type { Matrix } from "../ir/matrix.ts";
import type { Port, Synapse } from "../ir/model/connection.ts";
import type { Model, ModelObject } from "../ir/model/model.ts";
import { portOf } from "../ir/model/ports.ts";

export interface Watch {
  readonly source: Port;
  /** It has one entry for each value to record. */
  readonly matrix: Matrix;
  readonly every: number;
  readonly synapse?: Synapse;
}

/** The model with these probes in place of its own, for a simulation that a pass needs. They keep their order. */
export function observed(model: Model, watches: readonly Watch[]): Model {
  const objects = new Map<string, ModelObject>([...model.objects].filter(([, { kind }]) => kind !== "probe"));
  const connections = model.connections.filter(({ post }) => objects.has(post.object));
  for (const [k, { source, matrix, every, synapse }] of watches.entries()) {
    const { label, place } = objects.get(source.object) as ModelObject;
    const path = `probe#${k}`;
    objects.set(path, {
      kind: "probe",
      path,
      name: path,
      label,
      place,
      size: matrix.row.length,
      every,
      accumulate: false,
    });
    connections.push({ label, place, terms: [{ source, matrix }], post: portOf(path), synapse });
  }
  return { ...model, objects, connections };
}
