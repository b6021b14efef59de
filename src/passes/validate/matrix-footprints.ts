/** The memory that full matrices take, for check-size and for model.weights. */

import type { Target } from "../../backends/target.ts";
import type { Rule } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { materialisedPart, shapeOf, specialProjections } from "../../ir/model/projection.ts";
import { type Footprint, requireFit } from "../../nef/footprint.ts";
import { byteSize } from "../../support/diagnostics/format.ts";
import { type Place, reject } from "../../support/diagnostics/problems.ts";
import { WORD } from "../../support/wasm/code.ts";

/** While the model is built, each entry takes 64 bits as well as the 32 in which it runs. */
const BYTES_PER_ENTRY = 12;

export function requireRoom(
  at: Place,
  what: string,
  [rows, columns]: readonly [number, number],
  { memory }: Target,
): void {
  const bytes = rows * columns * BYTES_PER_ENTRY;
  if (bytes <= memory.bytes) return;
  const message = `${what} are ${rows} x ${columns}, which needs about ${byteSize(bytes)} of memory, and the limit is ${Math.round(memory.bytes / 2 ** 30)} GiB`;
  reject(at, message, "use fewer neurons, or keep the connection factored: pes needs no full matrix");
}

/** The matrix P of `Learning.whitens` has a row and a column for each input, and a carry of the same size. */
const whiteningFootprint = ({ type, place }: Rule, inputs: number): Footprint => ({
  label: `the ${inputs} x ${inputs} matrix of ${type}`,
  place,
  bytes: 2 * BYTES_PER_ENTRY * inputs * inputs,
});

/** The memory that materialised matrices add to a model. Rejects any that is too large by itself. */
export function matrixFootprints(model: Model, target: Target): Footprint[] {
  const { objects } = model;
  for (const probe of objects.values()) {
    if (probe.kind === "probe" && probe.recordedMatrix)
      requireRoom(probe.place, `the entries of ${probe.label}`, [1, probe.size], target);
  }
  return specialProjections(model).flatMap((projection) => {
    const part = materialisedPart(projection);
    const shape = part && shapeOf(objects, projection, part);
    if (!shape) return [];
    const label = `the ${part} of ${projection.label}`;
    const place = projection.weights?.place ?? projection.place;
    requireRoom(place, label, shape, target);
    for (const rule of projection.rules ?? [])
      if (rule.whitens) requireFit([whiteningFootprint(rule, shape[1])], target.memory);
    return [{ label, place, bytes: WORD * shape[0] * shape[1] }];
  });
}
