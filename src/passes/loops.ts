/** Finds feedback loops among a model's connections. */

import type { Connection } from "../ir/model/connection.ts";
import { groupBy } from "../support/collections.ts";
import type { Place } from "../support/diagnostics/problems.ts";

/** The objects that are both downstream and upstream of some loop. That includes every object on a loop. */
export function amongLoops(connections: readonly Connection[]): Set<string> {
  const edges = connections.flatMap(({ terms, post }) => terms.map(({ source }) => [source.object, post.object]));
  const left = new Set(edges.flat());
  // Repeatedly remove objects with no incoming edge, and then those with no outgoing edge.
  for (const [from, to] of [
    [0, 1],
    [1, 0],
  ]) {
    const leaving = groupBy(edges, (edge) => edge[from]);
    const waiting = new Map([...groupBy(edges, (edge) => edge[to])].map(([object, { length }]) => [object, length]));
    const free = [...leaving.keys()].filter((object) => !waiting.has(object));
    for (const object of free) {
      left.delete(object);
      for (const { [to]: next } of leaving.get(object) ?? []) {
        waiting.set(next, (waiting.get(next) as number) - 1);
        if (waiting.get(next) === 0) free.push(next);
      }
    }
  }
  return left;
}

const incomingOf = new WeakMap<readonly Connection[], ReadonlyMap<string, readonly Connection[]>>();

/** Whether the connection written at `place` is upstream of `object`. */
export function dependsOn(connections: readonly Connection[], object: string, place: Place): boolean {
  const incoming = incomingOf.get(connections) ?? groupBy(connections, ({ post }) => post.object);
  incomingOf.set(connections, incoming);
  // A set's iterator also visits what is added on the way.
  const upstream = new Set([object]);
  for (const path of upstream) {
    for (const connection of incoming.get(path) ?? []) {
      if (connection.place === place) return true;
      for (const { source } of connection.terms) upstream.add(source.object);
    }
  }
  return false;
}
