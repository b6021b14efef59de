/** Merges an ensemble's equal origins: two connections that both compute `x^2` then share one set of decoders. */

import type { Port } from "../../ir/model/connection.ts";
import type { Model, Origin } from "../../ir/model/model.ts";
import { mapEnsembles, portName, portOf, redirectSources, withOrigins } from "../../ir/model/ports.ts";
import { cached } from "../../support/collections.ts";
import { solverKey, targetKey } from "./origins.ts";

export function shareOrigins(model: Model): Model {
  const moved = new Map<string, Port>();
  const shared = mapEnsembles(model, (ensemble) => {
    if (ensemble.origins.length < 2) return ensemble;
    const firsts = new Map<string, Origin>();
    const origins = ensemble.origins.filter((origin) => {
      if (origin.decoders || origin.plasticity || origin.express) return true;
      const first = cached(firsts, `${solverKey(origin)} ${origin.scale} ${targetKey(origin)}`, () => origin);
      if (first !== origin) moved.set(portName(portOf(ensemble.path, origin.name)), portOf(ensemble.path, first.name));
      return first === origin;
    });
    return withOrigins(ensemble, origins);
  });
  if (moved.size === 0) return model;
  return { ...shared, connections: redirectSources(model.connections, (port) => moved.get(portName(port))) };
}
