/** Dead-code elimination: keeps only the objects, connections and origins that some probe depends on. */

import { refsOf } from "../../ir/matrix-product.ts";
import type { Model } from "../../ir/model/model.ts";
import { mapEnsembles, plasticityPorts, portsRead, withOrigins } from "../../ir/model/ports.ts";
import { groupBy, sameOr } from "../../support/collections.ts";
import type { Context } from "../pass.ts";

export function dropUnread(model: Model, { keepStates }: Pick<Context, "keepStates"> = {}): Model {
  const incoming = groupBy(model.connections, ({ post }) => post.object);
  const live = new Set<string>();
  // A module may drive something outside the model.
  for (const object of model.objects.values())
    if (keepStates || object.kind === "probe" || (object.kind === "node" && object.module)) live.add(object.path);
  // A set's iterator also visits what is added on the way.
  for (const path of live) {
    const object = model.objects.get(path);
    if (object?.kind === "probe" && object.product) for (const weights of refsOf(object.product)) live.add(weights);
    for (const { terms } of incoming.get(path) ?? []) for (const { source } of terms) live.add(source.object);
  }
  const connections = sameOr(
    model.connections,
    model.connections.filter(({ post }) => live.has(post.object)),
  );
  const objects = new Map(model.objects);
  for (const path of model.objects.keys()) if (!live.has(path)) objects.delete(path);
  const read = portsRead(connections);
  return mapEnsembles({ ...model, objects, connections }, (ensemble) => {
    const isRead = (port: string) => read.get(ensemble.path)?.has(port);
    const kept = ensemble.origins.filter((origin) => isRead(origin.name) || plasticityPorts(origin).some(isRead));
    return withOrigins(ensemble, kept);
  });
}
