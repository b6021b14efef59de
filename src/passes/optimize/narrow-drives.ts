import { type Matrix, range } from "../../ir/matrix.ts";
import { type Connection, EACH_NEURON, NEURONS } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { groupBy } from "../../support/collections.ts";

/** The matrix with one row for each member, if all the neurons of a member have the same row. */
export function memberRows(matrix: Matrix, neurons: number): Matrix | undefined {
  const { row, column, values } = matrix;
  if (row.length % neurons !== 0) return undefined;
  // A position in `row` stands for a whole row of a dense matrix, and for one entry of a sparse one.
  const width = matrix.form === "dense" ? column.length : 1;
  const isSame = (a: number, b: number): boolean => {
    for (let k = 0; k < width; k++) if (values[a * width + k] !== values[b * width + k]) return false;
    return matrix.form === "dense" || column[a] === column[b];
  };
  const order = range(row.length).sort((a, b) => row[a] - row[b]);
  const kept: number[] = [];
  for (let start = 0; start < order.length; ) {
    const first = row[order[start]];
    let each = 1;
    while (row[order[start + each]] === first) each++;
    if (first % neurons !== 0) return undefined;
    for (let k = each; k < each * neurons; k++) {
      const position = order[start + k];
      if (row[position] !== first + Math.floor(k / each) || !isSame(position, order[start + (k % each)]))
        return undefined;
    }
    for (let k = 0; k < each; k++) kept.push(order[start + k]);
    start += each * neurons;
  }
  const members = kept.map((position) => row[position] / neurons);
  if (matrix.form === "sparse")
    return { form: "sparse", row: members, column: kept.map((k) => column[k]), values: kept.map((k) => values[k]) };
  const block = new Float64Array(kept.length * width);
  for (const [k, position] of kept.entries())
    block.set(matrix.values.subarray(position * width, (position + 1) * width), k * width);
  return { form: "dense", row: members, column, values: block };
}

function narrow(connection: Connection, neurons: number): Connection | undefined {
  const { terms, post, synapse, initial } = connection;
  const matrix = !initial && synapse?.kind !== "delay" && memberRows(terms[0].matrix, neurons);
  if (!matrix) return undefined;
  return { ...connection, terms: [{ source: terms[0].source, matrix }], post: portOf(post.object, EACH_NEURON) };
}

/**
 * Where all the neurons of a member receive the same value, as in inhibition, sends and filters that value once.
 * Each connection has one term.
 */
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
