/** Reports loops with no synapse, such as `a -> b -> a`, whose values would depend on themselves within one step. */

import type { Connection } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { isGenerated } from "../../ir/model/names.ts";
import { groupBy } from "../../support/collections.ts";
import { listing } from "../../support/diagnostics/format.ts";
import type { Context } from "../pass.ts";

const MOST_REPORTED = 20;

export function checkCycles(model: Model, { problems }: Context): Model {
  const instant = model.connections.filter((connection) => !connection.synapse);
  const edges = instant.flatMap((connection) =>
    connection.terms.map(({ source }) => ({ from: source.object, connection })),
  );
  const leaving = groupBy(edges, ({ from }) => from);
  // A depth-first search with its own stack. An object's entry is its depth while it is on the path.
  const depths = new Map<string, number | "done">();
  const path: { object: string; next: number }[] = [];
  const enter = (object: string) => depths.set(object, path.push({ object, next: 0 }) - 1);
  let reported = 0;
  const report = (connection: Connection, depth: number): void => {
    // Objects that the compiler added have no name that the user would know.
    const members = path.slice(depth).flatMap(({ object }) => (isGenerated(object) ? [] : [object]));
    const loop = members.length <= 30 ? [...members, members[0]].join(" -> ") : listing(members, 30);
    problems.error(
      connection.place,
      `a cycle has no synapse: ${loop}`,
      "give one of its connections a synapse, such as 0.005",
    );
  };
  for (const start of leaving.keys()) {
    if (!depths.has(start)) enter(start);
    while (path.length > 0) {
      const top = path[path.length - 1];
      const edge = leaving.get(top.object)?.[top.next++];
      const depth = edge && depths.get(edge.connection.post.object);
      if (!edge) {
        depths.set(top.object, "done");
        path.pop();
      } else if (depth === undefined) enter(edge.connection.post.object);
      else if (depth !== "done" && reported++ < MOST_REPORTED) report(edge.connection, depth);
    }
  }
  return model;
}
