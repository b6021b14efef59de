/**
 * Gives compensated summation (a carry) to low-pass synapses on loops that have only nodes, such as an exact
 * integrator. Such a loop can be far slower than any of its synapses, so rounding builds up. Neurons add far more error
 * than that.
 */

import type { Model } from "../../ir/model/model.ts";
import { withCarry } from "../../nef/synapses/filters.ts";
import { amongLoops } from "../loops.ts";

export function carryLoops(model: Model): Model {
  const exact = model.connections.filter(({ post }) => model.objects.get(post.object)?.kind === "node");
  const looped = amongLoops(exact);
  // Later passes merge synapses that have one label, so all of those change together.
  const labels = new Set(
    exact.flatMap(({ post, synapse }) => (synapse && looped.has(post.object) ? [synapse.label] : [])),
  );
  if (labels.size === 0) return model;
  const connections = model.connections.map((connection) => {
    const { synapse } = connection;
    return synapse?.kind === "filter" && labels.has(synapse.label)
      ? { ...connection, synapse: withCarry(synapse) }
      : connection;
  });
  return { ...model, connections };
}
