/** Reports full weight matrices that conflict with the rest of the model, such as weights onto encoders that learn. */

import type { Target } from "../../backends/target.ts";
import { INPUT, type Rule } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { portName, portOf, portsRead } from "../../ir/model/ports.ts";
import { encodingEnsemble, materialisedPart, projectionsOf, shapeOf } from "../../ir/model/projection.ts";
import { type Footprint, requireFit } from "../../nef/footprint.ts";
import { byteSize } from "../../support/diagnostics/format.ts";
import { type Place, reject } from "../../support/diagnostics/problems.ts";
import { WORD } from "../../support/wasm/code.ts";
import { withLearnedEncoders } from "../analysis.ts";
import type { Context } from "../pass.ts";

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
    if (probe.kind === "probe" && probe.wanted)
      requireRoom(probe.place, `the entries of ${probe.label}`, [1, probe.size], target);
  }
  return [...projectionsOf(model).values()].flatMap((projection) => {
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

/** Full weights go straight to the neurons, so nothing may expect their signal at the target's input. */
export function checkFullWeights(model: Model, { problems }: Context): Model {
  const all = [...projectionsOf(model).values()];
  const full = all.filter((each) => materialisedPart(each) === "weights");
  const learning = withLearnedEncoders(model);
  for (const each of learning.size > 0 ? all : []) {
    const target = (each.dale || materialisedPart(each) === "weights") && encodingEnsemble(model.objects, each);
    if (target && learning.has(target.path))
      problems.error(
        each.place,
        `the weights of ${each.label} are fixed from the first encoders of ${target.label}, which learn`,
        "keep the connection factored and without dale, or remove voja",
      );
  }
  const read = portsRead(full.length > 0 ? model.connections : []);
  for (const projection of full) {
    const target = encodingEnsemble(model.objects, projection);
    const ports = target && read.get(target.path);
    const exact = target?.origins.find(
      ({ name, direct, express, fit }) => fit?.method === "band_limited" || ((direct || express) && ports?.has(name)),
    );
    if (!target || !(exact || ports?.has(INPUT))) continue;
    const reader = portName(portOf(target.path, exact?.name ?? INPUT));
    problems.error(
      projection.place,
      `${projection.label} has full weights, which go straight to the neurons, so ${reader} would not see it`,
      `keep it factored, or do without ${reader}`,
    );
  }
  return model;
}
