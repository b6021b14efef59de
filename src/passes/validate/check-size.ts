/** Rejects a model that cannot fit in memory, before its neurons are drawn. */

import type { Model } from "../../ir/model/model.ts";
import { ensemblesOf, portsRead } from "../../ir/model/ports.ts";
import { connectionFootprint, objectFootprint, requireFit, requireSolvable } from "../../nef/footprint.ts";
import { Rejection } from "../../support/diagnostics/problems.ts";
import type { Context } from "../pass.ts";
import { needsSolving } from "../solve/origins.ts";
import { matrixFootprints } from "./matrix-footprints.ts";

export function checkSize(model: Model, { problems, target }: Context): Model {
  const before = problems.list.length;
  const parts = [
    ...[...model.objects.values()].map(objectFootprint),
    ...model.connections.map(connectionFootprint),
    ...matrixFootprints(model, target),
  ];
  requireFit(parts, target.memory);
  const read = portsRead(model.connections);
  for (const ensemble of ensemblesOf(model)) {
    const solved = ensemble.origins.some(
      (origin) => needsSolving(ensemble, origin) && read.get(ensemble.path)?.has(origin.name),
    );
    if (solved) problems.attempt(() => requireSolvable(ensemble));
  }
  if (problems.list.length > before) throw new Rejection();
  return model;
}
