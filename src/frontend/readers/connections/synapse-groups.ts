/** A synapse for each dimension, as one connection for each group of dimensions that share a synapse. */

import { range, routing } from "../../../ir/matrix.ts";
import type { Connection, Synapse } from "../../../ir/model/connection.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { groupBy, mapValues } from "../../../support/collections.ts";
import type { Cursor } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Registry } from "../../names.ts";
import { readRows } from "../matrices.ts";
import type { SynapseList, SynapseReader } from "./synapses.ts";

export interface SynapseGroup {
  readonly synapse?: Synapse;
  /** Positions among the connection's outputs. */
  readonly outputs: readonly number[];
  /** First values of the synapse's states, for each of `outputs`. */
  readonly initial?: Readonly<Record<string, readonly number[]>>;
}

export const groupsOf = (list: SynapseList): SynapseGroup[] =>
  [...groupBy(range(list.length), (k) => list[k])].map(([synapse, outputs]) => ({ synapse, outputs }));

/** Gives each group its share of `initial`. */
export function withInitial(
  groups: readonly SynapseGroup[],
  cursor: Cursor<Spec.Numbers>,
  size: number,
  reader: SynapseReader,
): SynapseGroup[] {
  return groups.map((group) => {
    const { synapse, outputs } = group;
    if (!synapse && groups.length > 1) {
      const { values } = readRows(cursor);
      const set = values.length === size ? outputs.find((k) => values[k] !== 0) : undefined;
      if (set !== undefined)
        cursor.reject(`dimension ${set} has no synapse, so it has no state to start`, "give it a synapse, or 0 here");
      return group;
    }
    const states = reader.readInitial(cursor, synapse, size);
    return { ...group, initial: mapValues(states, (values) => outputs.map((k) => values[k])) };
  });
}

/** Adds the node `path`, of `size` elements, and gives the connection that feeds it with what the synapses will filter. */
export function gatherUnfiltered(
  registry: Registry,
  path: string,
  size: number,
  { label, place, terms, observes }: Omit<Connection, "post">,
): Connection {
  registry.add({ kind: "node", path, label, place, dimensions: size, length: 1 });
  return { label, place, terms, observes, post: portOf(path) };
}

/** The connections that take each element of that node through its synapse, to its one of `rows` of `post`. */
export const throughGroups = (
  groups: readonly SynapseGroup[],
  node: string,
  rows: readonly number[],
  common: Omit<Connection, "terms">,
): Connection[] =>
  groups.map(({ synapse, outputs, initial }) => {
    const own = outputs.map((k) => rows[k]);
    const terms = [{ source: portOf(node), matrix: routing(own, outputs) }];
    return { ...common, terms, synapse, initial: initial && { rows: own, states: initial } };
  });
