/** Values that a spec gives once for all the members of an ensemble, or once for each. */

import type { Distribution } from "../distribution.ts";
import type { Table } from "../matrix.ts";
import type { Ensemble, MemberTables } from "./model.ts";

export function tableFor(tables: MemberTables, member: number): Table {
  if (!tables.members) return tables;
  const { rows, columns, values } = tables;
  const size = rows * columns;
  return { rows, columns, values: values.subarray(member * size, (member + 1) * size) };
}

/** The number of members, if the distribution has separate values for each. */
export const membersOf = (distribution: Distribution): number | undefined =>
  distribution.kind === "cycle" ? distribution.members : undefined;

export function distributionFor(distribution: Distribution, member: number): Distribution {
  if (distribution.kind !== "cycle" || !distribution.members) return distribution;
  const size = distribution.values.length / distribution.members;
  return { kind: "cycle", values: distribution.values.slice(member * size, (member + 1) * size) };
}

/** Every distribution that an ensemble's neurons draw from. */
export const distributionsOf = ({ tuning, neuron, origins }: Ensemble): Distribution[] => [
  ...(tuning.kind === "currents" ? [tuning.gain, tuning.bias] : [tuning.intercept, tuning.maxRate ?? tuning.intercept]),
  ...Object.values(neuron.parameters).map(({ distribution }) => distribution),
  ...Object.values(neuron.spike.states),
  ...Object.values(neuron.rate.states),
  ...origins.flatMap(({ plasticity }) => Object.values({ ...plasticity?.states, ...plasticity?.parameters })),
];
