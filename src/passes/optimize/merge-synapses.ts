/** Merges connections with the same synapse and target. Synapses are linear, so h(a) + h(b) becomes h(a + b). */

import type { Model } from "../../ir/model/model.ts";
import { portName } from "../../ir/model/ports.ts";
import { groupBy, trimmed } from "../../support/collections.ts";

export function mergeSynapses(model: Model): Model {
  const groups = groupBy(model.connections, (connection) =>
    connection.initial ? connection : `${portName(connection.post)}\n${connection.synapse?.label}`,
  );
  const connections = [...groups.values()].map((group) => {
    const [first] = group;
    if (group.length === 1) return first;
    const label = `the input of ${model.objects.get(first.post.object)?.label}`;
    return { ...first, label, terms: trimmed(group.flatMap(({ terms }) => terms)) };
  });
  return { ...model, connections };
}
