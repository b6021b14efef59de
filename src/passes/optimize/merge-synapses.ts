/** Merges connections with the same synapse and target. Synapses are linear, so h(a) + h(b) becomes h(a + b). */

import type { Model } from "../../ir/model/model.ts";
import { portName } from "../../ir/model/ports.ts";
import { cached, groupBy, trimmed } from "../../support/collections.ts";

export function mergeSynapses(model: Model): Model {
  // A number for each port and each synapse makes the key, since a text for each connection would take much memory.
  const synapses = new Map<string | undefined, number>();
  const ports = new Map<string, number>();
  const { length } = model.connections;
  const groups = groupBy(model.connections, (connection) => {
    if (connection.initial) return connection;
    const port = cached(ports, portName(connection.post), () => ports.size);
    return cached(synapses, connection.synapse?.label, () => synapses.size) * length + port;
  });
  const connections = [...groups.values()].map((group) => {
    const [first] = group;
    if (group.length === 1) return first;
    const label = `the input of ${model.objects.get(first.post.object)?.label}`;
    return { ...first, label, terms: trimmed(group.flatMap(({ terms }) => terms)) };
  });
  return { ...model, connections };
}
