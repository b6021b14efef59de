import { type Matrix, toDense } from "../../ir/matrix.ts";
import { NEURONS, type Port } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { outputSize, statePorts } from "../../ir/model/ports.ts";
import { projectionsOf } from "../../ir/model/projection.ts";
import { drivesEvenly } from "../../passes/expand/modes.ts";

/** The ensembles whose neurons the spec addresses by index. At another size, those indices would be another share of them. */
export function addressedByIndex({ objects, connections }: Model): Set<string> {
  const projections = projectionsOf({ connections });
  /** How many neurons a port reads, if it has a value for each. */
  const neuronsRead = ({ object, port }: Port): number | undefined => {
    const found = objects.get(object);
    return found?.kind === "ensemble" && statePorts(found).includes(port) ? outputSize(found, port) : undefined;
  };
  const addressed = new Set<string>();
  for (const object of objects.values()) {
    if (object.kind === "ensemble" && typeof object.kill?.which === "object") addressed.add(object.path);
    const matrix = object.kind === "probe" && object.recordedMatrix?.index && object.recordedMatrix;
    const projection = matrix && matrix.part !== "transform" && projections.get(matrix.path);
    if (!projection) continue;
    if (matrix.part !== "encoders") addressed.add(projection.source.object);
    if (matrix.part !== "decoders") addressed.add(projection.post.object);
  }
  for (const projection of projections.values()) {
    const target = objects.get(projection.post.object);
    if (target?.kind === "ensemble" && projection.post.port === NEURONS && !drivesEvenly(projection, target))
      addressed.add(target.path);
  }
  for (const { terms, post } of connections) {
    const target = objects.get(post.object);
    for (const { source, matrix } of terms) {
      const neurons = neuronsRead(source);
      if (neurons === undefined) continue;
      const columns = new Set(matrix.column).size;
      const recordsAll = target?.kind === "probe" && matrix.form === "sparse";
      if (columns < neurons || !(recordsAll || weighsAlike(matrix))) addressed.add(source.object);
    }
  }
  return addressed;
}

/** Whether each row gives the same weight to every column. */
function weighsAlike(matrix: Matrix): boolean {
  const { row, column, values } = toDense(matrix);
  return row.every((_, r) => column.every((_, c) => values[r * column.length + c] === values[r * column.length]));
}
