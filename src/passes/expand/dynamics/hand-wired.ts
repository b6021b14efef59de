/**
 * The model with each loop as a textbook writes it: x + tau dx/dt fed back, and each input times tau. A checkpoint knows
 * its model in this form, so it resumes whether the loop is derived or wired by hand, as the parts of release 0.1.0 were.
 */

import { add, elementName, mul, variable } from "../../../ir/expr/expr.ts";
import type { Connection } from "../../../ir/model/connection.ts";
import { DERIVATIVE, derivativePath } from "../../../ir/model/dynamical-system.ts";
import type { Model, Node } from "../../../ir/model/model.ts";
import { delivering } from "../../../ir/model/projection.ts";
import { identitySquare } from "../../../numerics/state-space/state-space.ts";
import { groupBy } from "../../../support/collections.ts";
import { times } from "../../editor.ts";
import { type DynamicEnsemble, dynamicEnsembles, type Mapping, mapLoops, withMatrix } from "./loop.ts";

function continuousMapping({ dynamics: { linear, derivative, tau } }: DynamicEnsemble): Mapping {
  if (!linear)
    return { feedback: derivative.map((slope, k) => add(variable(elementName(k)), mul(tau, slope))), input: tau };
  return {
    feedback: linear.map((row, i) => row.map((value, j) => +(i === j) + tau * value)),
    input: identitySquare(linear.length).map((row) => row.map((value) => tau * value)),
  };
}

export function handWired(model: Model): Model {
  const ensembles = dynamicEnsembles(model);
  if (ensembles.length === 0) return model;
  const mapped = mapLoops(model, continuousMapping);
  const objects = new Map(mapped.objects);
  const connections = delivering(mapped.connections);
  const incoming = groupBy(connections, ({ post }) => post.object);
  const outgoing = groupBy(connections, ({ terms }) => terms[0].source.object);
  const replaced = new Map<Connection, Connection[]>();
  for (const node of ensembles.map(({ path }) => objects.get(derivativePath(path)) as Node)) {
    const inputs = incoming.get(node.path) ?? [];
    if (node.function || inputs.some(({ synapse }) => synapse)) continue;
    const [feed] = outgoing.get(node.path) as Connection[];
    objects.delete(node.path);
    replaced.set(feed, []);
    for (const input of inputs) {
      const path = input.path?.replace(`.${DERIVATIVE} #`, " #");
      const scaled = withMatrix(input, times(feed.terms[0].matrix, input.terms[0].matrix));
      replaced.set(input, [{ ...scaled, path, post: feed.post, synapse: feed.synapse }]);
    }
  }
  return { ...mapped, objects, connections: connections.flatMap((each) => replaced.get(each) ?? [each]) };
}
