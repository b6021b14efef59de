/** Reports full weight matrices that conflict with the rest of the model, such as weights onto encoders that learn. */

import { INPUT } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { portName, portOf, portsRead } from "../../ir/model/ports.ts";
import { encodingEnsemble, materialisedPart, specialProjections } from "../../ir/model/projection.ts";
import { withLearnedEncoders } from "../analysis.ts";
import type { Context } from "../pass.ts";

/** Full weights go straight to the neurons, so nothing may expect their signal at the target's input. */
export function checkFullWeights(model: Model, { problems }: Context): Model {
  const all = specialProjections(model);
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
