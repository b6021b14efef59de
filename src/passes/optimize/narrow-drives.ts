/**
 * Where all the neurons of a member receive the same value, as in inhibition, sends and filters that value once instead
 * of once per neuron. It expects one term per connection.
 */

import { type Connection, EACH_NEURON, NEURONS } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { groupBy } from "../../support/collections.ts";
import { memberRows } from "../analysis.ts";

function narrow(connection: Connection, neurons: number): Connection | undefined {
  const { terms, post, synapse, initial } = connection;
  const matrix = !initial && synapse?.kind !== "delay" && memberRows(terms[0].matrix, neurons);
  if (!matrix) return undefined;
  return { ...connection, terms: [{ source: terms[0].source, matrix }], post: portOf(post.object, EACH_NEURON) };
}

export function narrowDrives(model: Model): Model {
  const drives = model.connections.filter(({ post }) => post.port === NEURONS);
  if (drives.length === 0) return model;
  const objects = new Map(model.objects);
  const replaced = new Map<Connection, Connection>();
  // Synapses of one kind onto one target share their state, so either all of them are narrowed or none is.
  for (const group of groupBy(drives, ({ post, synapse }) => `${post.object}\n${synapse?.label}`).values()) {
    const ensemble = objects.get(group[0].post.object);
    if (ensemble?.kind !== "ensemble" || ensemble.neurons === 1) continue;
    const { path, neurons, length, inlets = [] } = ensemble;
    const narrowed = group.flatMap((connection) => narrow(connection, neurons) ?? []);
    if (narrowed.length < group.length) continue;
    for (const [k, connection] of group.entries()) replaced.set(connection, narrowed[k]);
    if (inlets.some(({ name }) => name === EACH_NEURON)) continue;
    const encoders = new Array<Float64Array>(length).fill(new Float64Array(neurons).fill(1));
    objects.set(path, { ...ensemble, inlets: [...inlets, { name: EACH_NEURON, size: 1, encoders }] });
  }
  return { ...model, objects, connections: model.connections.map((each) => replaced.get(each) ?? each) };
}
